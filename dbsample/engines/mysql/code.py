"""What the text of a MySQL statement or stored program makes, calls and writes to."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.dialect import MysqlDialect
from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import Token, tokens

PROGRAMS = ("FUNCTION", "PROCEDURE", "VIEW", "TRIGGER")

_SYNTAX = MysqlDialect().rules.syntax
_HEAD = 16  # tokens, which is more than come before the name in any CREATE
_VERBS = ("INSERT", "REPLACE", "UPDATE", "DELETE")
_MODIFIERS = {"LOW_PRIORITY", "HIGH_PRIORITY", "DELAYED", "QUICK", "IGNORE", "INTO"}
_BEFORE_A_TABLE = {"FROM", "USING", "JOIN", "STRAIGHT_JOIN", ","}
_AFTER_THE_TABLES = {"SET", "WHERE", "ORDER", "LIMIT", "RETURNING", ";"}


class Made(NamedTuple):
    kind: str
    name: str


def made_by(sql: str) -> Made | None:
    """What a CREATE statement makes."""
    if not sql.startswith("CREATE "):
        return None
    head = [token.text for token in islice(tokens(sql, _SYNTAX), _HEAD)]
    for index, text in enumerate(head[:-1]):
        if text.upper() in ("TABLE", "SEQUENCE", *PROGRAMS):
            skipped = 3 if head[index + 1].upper() == "IF" else 0
            return Made(text.upper(), unquoted(head[index + 1 + skipped]))
    return None


class Code:
    """The tokens of a text that was written under this sql_mode."""

    def __init__(self, sql: str, mode: str = "") -> None:
        self._syntax = MysqlDialect("", mode).rules.syntax
        self.tokens = _with_whole_names(list(tokens(sql, self._syntax)))

    def word(self, index: int) -> str:
        """The token in capitals, with any quotes so that only a keyword matches. Empty if none."""
        return self.tokens[index].text.upper() if 0 <= index < len(self.tokens) else ""

    def name(self, index: int) -> str:
        """The name at this index, or an empty text if the token is no name."""
        if not 0 <= index < len(self.tokens):
            return ""
        token, marks = self.tokens[index], "`" if self._syntax.double_quoted_strings else '`"'
        return unquoted(token.text) if token.kind == "word" or token.text[0] in marks else ""

    def qualifiers(self) -> Iterator[int]:
        """Where a name begins that has several parts, and is no variable."""
        for index in range(len(self.tokens)):
            is_first = self.word(index - 1) not in (".", "@")
            if self.name(index) and self.word(index + 1) == "." and is_first:
                yield index

    def names(self, schema: str) -> Iterator[tuple[int, Table]]:
        """Each name, as if it were a table's, with the index of its first token."""
        for index in range(len(self.tokens)):
            if self.name(index) and self.word(index - 1) not in (".", "@"):
                yield index, self._table_at(index, schema)

    def calls(self, schema: str) -> Iterator[tuple[int, Table]]:
        """What looks like a call. That includes built-in functions, and some keywords."""
        for index, name in self.names(schema):
            after = index + (3 if self.word(index + 1) == "." else 1)
            if self.word(index - 1) == "CALL" or self.word(after) == "(":
                yield index, name

    def sequences(self, schema: str) -> Iterator[Table]:
        """The sequences that the code advances or sets."""
        for index, name in self.names(schema):
            before = self.word(index - 2), self.word(index - 1)
            if before in (("NEXTVAL", "("), ("SETVAL", "("), ("VALUE", "FOR")):
                yield name

    def written(self, schema: str) -> Iterator[Table]:
        """The tables that it may write to. In an UPDATE or DELETE of a join, that is all."""
        for index in range(len(self.tokens)):
            verb, before, at = self.word(index), self.word(index - 1), index + 1
            if verb not in _VERBS or before in (".", "@") or self.word(at) == "ON":
                continue
            while self.word(at) in _MODIFIERS:
                at += 1
            if verb in ("INSERT", "REPLACE"):
                if self.name(at):  # else it is the string function
                    yield self._table_at(at, schema)
            elif before not in ("KEY", "FOR"):
                yield from self._joined(at, schema, is_named_first=verb == "UPDATE")

    def _joined(self, start: int, schema: str, *, is_named_first: bool) -> Iterator[Table]:
        """The tables of a list of joins. A DELETE's begins at its FROM."""
        has_begun = is_expected = is_named_first
        lists_tables = [True]  # for each open parenthesis
        for index in range(start, len(self.tokens)):
            word = self.word(index)
            if word == "(":
                lists_tables.append(is_expected and self.word(index + 1) != "SELECT")
                is_expected = lists_tables[-1]
            elif word == ")" and len(lists_tables) > 1:
                lists_tables.pop()
            elif word in _AFTER_THE_TABLES and len(lists_tables) == 1:
                return
            elif is_expected:
                is_expected = False
                yield self._table_at(index, schema)
            elif word in _BEFORE_A_TABLE and lists_tables[-1] and (has_begun or word == "FROM"):
                has_begun = True
                is_expected = (word, self.word(index + 1)) != ("USING", "(")

    def _table_at(self, index: int, schema: str) -> Table:
        if self.word(index + 1) == "." and self.name(index + 2):
            return Table(self.name(index), self.name(index + 2))
        return Table(schema, self.name(index))


def _with_whole_names(found: list[Token]) -> list[Token]:
    """A name may begin with digits here, where the lexer sees a number and a word."""
    joined: list[Token] = []
    for token in found:
        last = joined[-1] if joined else None
        if last and token.kind == "word" and last.text.isdigit() and last.end == token.start:
            joined[-1] = Token("word", last.text + token.text, last.start)
        else:
            joined.append(token)
    return joined


def edited(sql: str, edits: list[tuple[int, int, str]]) -> str:
    """The text with each of these spans replaced."""
    parts, at = [], 0
    for start, end, text in sorted(edits):
        parts += [sql[at:start], text]
        at = end
    return "".join([*parts, sql[at:]])
