"""Recognising a simple SELECT: a list, tables that are joined, a filter and an order.

It reads the structure alone and keeps the places of the parts, so that the user's text can be
added to and is never regenerated. Whatever it does not know, it refuses.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import Syntax, Token, tokens
from dbsample.sql.names import Part

MAX_CHARACTERS, MAX_DEPTH = 200_000, 40

_BLOCKERS = {
    **dict.fromkeys(["GROUP", "HAVING"], "it groups rows"),
    **dict.fromkeys(["WINDOW", "QUALIFY"], "it has a window function"),
    **dict.fromkeys(["LIMIT", "OFFSET", "FETCH"], "it has a LIMIT"),
    **dict.fromkeys(["UNION", "INTERSECT", "EXCEPT", "MINUS"], "it is a UNION or the like"),
    **dict.fromkeys(["TABLESAMPLE", "FOR", "PROCEDURE"], "it has a clause that changes its rows"),
}
_DISTINCT = {"DISTINCT", "DISTINCTROW", "UNIQUE"}
_JOINS = {"JOIN", "INNER", "LEFT", "RIGHT", "FULL", "CROSS", "NATURAL", "STRAIGHT_JOIN", ","}
_JOINS |= {"ASOF", "POSITIONAL", "SEMI", "ANTI"}
_NO_ALIAS = _JOINS | {"ON", "USING", "USE", "FORCE", "IGNORE", "INDEXED", "NOT", "PARTITION", "AT"}

Name = tuple[Part, ...]


class NotSimple(Exception):
    """Why a query's rows cannot be traced to those of one table."""


class Term(NamedTuple):
    """A token, or a pair of parentheses with all between them."""

    word: str  # in capitals; "(" for parentheses; empty for a quoted text or a name after a dot
    token: Token
    end: int
    inner: Sequence["Term"] = ()

    @property
    def start(self) -> int:
        return self.token.start


Terms = Sequence[Term]


@dataclass
class FromItem:
    source: "Name | Select"
    start: int  # of the name or the parentheses
    end: int
    only: bool = False
    alias: Part | None = None
    renames_columns: bool = False
    is_left_joined: bool = False
    on: Terms = ()
    using: Sequence[Part] = ()


@dataclass
class Select:
    sql: str  # the text that the places count in
    start: int  # of the word SELECT
    outputs: Terms
    where: Terms
    order: Terms  # with its keywords
    from_end: int
    items: list[FromItem] = field(default_factory=list)
    ctes: list[tuple[Part, bool, Terms]] = field(default_factory=list)  # name, renames, body
    has_commas: bool = False

    @property
    def expressions(self) -> list[Term]:
        conditions = (term for item in self.items for term in item.on)
        return [*self.outputs, *conditions, *self.where, *self.order]


def parse_select(sql: str, syntax: Syntax) -> Select:
    """Take a SELECT apart. Raises `NotSimple` for any other form of query."""
    if len(sql) > MAX_CHARACTERS:
        raise NotSimple(f"it is over {MAX_CHARACTERS:,} characters long")
    if syntax.mysql_comments and ("/*!" in sql or "/*M!" in sql):
        raise NotSimple("it has code in a comment")
    return select_of(sql, _nested(sql, syntax))


def select_of(sql: str, terms: Terms) -> Select:
    while len(terms) == 1 and terms[0].word == "(":
        terms = terms[0].inner
    ctes, terms = _ctes(terms)
    words = [term.word for term in terms]
    if reason := next(filter(None, map(_BLOCKERS.get, words)), None):
        raise NotSimple(reason)
    starts = [n for n, word in enumerate(words) if word == "FROM" and words[n - 1] != "DISTINCT"]
    if words[:1] != ["SELECT"] or len(starts) != 1 or starts[0] < 2:
        raise NotSimple("it is no SELECT of columns from tables")
    if any(word in _DISTINCT and after != "FROM" for word, after in pairwise(words)):
        raise NotSimple("it has DISTINCT")
    order = words.index("ORDER") if "ORDER" in words else len(words)
    where = words.index("WHERE") if "WHERE" in words else order
    outputs, tables = terms[1 : starts[0]], terms[starts[0] + 1 : where]
    select = Select(
        sql, terms[0].start, outputs, terms[where + 1 : order], terms[order:], terms[where - 1].end
    )
    select.ctes = ctes
    _read_from(select, list(tables))
    for term in flattened(select.expressions):
        if term.word == "OVER":
            raise NotSimple("it has a window function")
        if term.word in ("SELECT", "TABLE"):
            raise NotSimple("it has a subquery")
    return select


def flattened(terms: Terms) -> Iterator[Term]:
    for term in terms:
        yield term
        yield from flattened(term.inner)


def split_at(terms: Terms, word: str) -> list[Terms]:
    parts: list[list[Term]] = [[]]
    for term in terms:
        if term.word == word:
            parts.append([])
        else:
            parts[-1].append(term)
    return [*parts]


def name_of(terms: Terms) -> Name | None:
    """The name, if the terms are `a`, `a.b` or the like and no more."""
    parts = [part for term in terms[::2] if (part := part_of(term))]
    is_dotted = all(term.word == "." for term in terms[1::2])
    return tuple(parts) if is_dotted and len(parts) * 2 - 1 == len(terms) else None


def part_of(term: Term) -> Part | None:
    kind, text, _ = term.token
    if kind == "quoted" and text[0] in '"`[':
        return Part(unquoted(text), quoted=True)
    return Part(text, quoted=False) if kind == "word" else None


def conjuncts(terms: Terms) -> Iterator[Terms]:
    """Conditions that each hold wherever the whole does."""
    if len(terms) == 1 and terms[0].word == "(":
        yield from conjuncts(terms[0].inner)
        return
    parts: list[list[Term]] = [[]]
    depth = open_ranges = 0
    for term in terms:
        depth += (term.word in ("CASE", "[", "{")) - (term.word in ("END", "]", "}"))
        if depth < 0 or (not depth and term.word in ("OR", "XOR", "|")):  # || is OR in MySQL
            return
        if not depth and term.word == "AND" and not open_ranges:
            parts.append([])
            continue
        open_ranges += 0 if depth else (term.word == "BETWEEN") - (term.word == "AND")
        parts[-1].append(term)
    for part in parts:
        yield from conjuncts(part) if len(part) == 1 and part[0].word == "(" else [part]


def _nested(sql: str, syntax: Syntax) -> Terms:
    levels: list[list[Term]] = [[]]
    for token in tokens(sql, syntax):
        if token.text == ")" and len(levels) > 1:
            inner = levels.pop()
            levels[-1][-1] = levels[-1][-1]._replace(end=token.end, inner=inner)
        elif token.text != ";":
            follows_dot = token.kind == "word" and [t.word for t in levels[-1][-1:]] == ["."]
            is_number = follows_dot and len(levels[-1]) > 1 and levels[-1][-2].word.isdigit()
            is_name = token.kind == "quoted" or (follows_dot and not is_number)
            levels[-1].append(Term("" if is_name else token.text.upper(), token, token.end))
            if token.text == "(":
                levels.append([])
                if len(levels) > MAX_DEPTH:
                    raise NotSimple(f"it is nested more than {MAX_DEPTH} deep")
    return levels[0]


def _ctes(terms: Terms) -> tuple[list[tuple[Part, bool, Terms]], Terms]:
    words = [term.word for term in terms]
    if words[:1] != ["WITH"] or "SELECT" not in words:
        return [], terms
    if words[1] == "RECURSIVE":
        raise NotSimple("it is recursive")
    ctes, end = [], words.index("SELECT")
    for cte in split_at(terms[1:end], ","):
        if not (len(cte) > 2 and (name := part_of(cte[0])) and cte[-1].word == "("):
            raise NotSimple("it is no SELECT of columns from tables")
        ctes.append((name, cte[1].word == "(", cte[-1].inner))
    return ctes, terms[end:]


def _read_from(select: Select, terms: list[Term]) -> None:
    while terms and terms[0].word == "(" and _JOINS.intersection(t.word for t in terms[0].inner):
        has_alias = len(terms) > 1 and terms[1].word not in _JOINS
        if has_alias or terms[0].inner[0].word in ("SELECT", "WITH"):
            break
        terms[:1] = terms[0].inner  # a view's definition has its joins in parentheses
    select.items.append(_take_item(select.sql, terms))
    while terms:
        joining = [terms.pop(0).word]
        while terms and joining[-1] not in ("JOIN", ","):
            joining.append(terms.pop(0).word)
        how = " ".join(joining)
        if how not in (",", "JOIN", "INNER JOIN", "LEFT JOIN", "LEFT OUTER JOIN"):
            kind = how if how.endswith("JOIN") and joining[0] in _JOINS else "clause after a table"
            raise NotSimple(f"it has a {kind}")
        select.items.append(item := _take_item(select.sql, terms))
        item.is_left_joined = how.startswith("LEFT")
        if how == ",":
            select.has_commas = True
        else:
            _take_condition(item, terms)


def _take_item(sql: str, terms: list[Term]) -> FromItem:
    if only := len(terms) > 1 and terms[0].word == "ONLY":
        terms.pop(0)
    length = 1
    while [term.word for term in terms[length : length + 1]] == ["."]:
        length += 2
    head, terms[:length] = terms[:length], []
    source = select_of(sql, head) if head and head[0].word == "(" else name_of(head)
    if source is None or (terms and terms[0].word == "("):
        raise NotSimple("it reads a function or a file")
    item = FromItem(source, head[0].start, head[-1].end, only)
    if terms and terms[0].word == "AS":
        terms.pop(0)
    if terms and terms[0].word not in _NO_ALIAS and (alias := part_of(terms[0])):
        item.alias = alias
        terms.pop(0)
        if terms and terms[0].word == "(":
            item.renames_columns = True
            terms.pop(0)
    return item


def _take_condition(item: FromItem, terms: list[Term]) -> None:
    words = [*(term.word for term in terms), ",", ""]
    if words[:2] == ["USING", "("]:
        item.using = [part for term in terms[1].inner if (part := part_of(term))]
        del terms[:2]
    elif words[0] == "ON":
        end = next(
            n
            for n, word in enumerate(words)
            if word in _JOINS and not (word in ("LEFT", "RIGHT") and words[n + 1] == "(")
        )
        item.on, terms[:end] = terms[1:end], []
    else:
        raise NotSimple("it has a join without a condition")
