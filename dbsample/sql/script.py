"""A query as SQL clients save it, with a few settings before it and an ending after it.

None of these statements is sent as it stands. Each engine applies the settings in its own way,
for one run.
"""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

from dbsample.common.messages import option
from dbsample.sql.guard import Refusal
from dbsample.sql.lexer import Syntax, Token, tokens
from dbsample.sql.names import Part, parse_name

_MAX_STATEMENTS = 1000
_MAX_TOKENS = 1000  # of a setting, and of the ending

_OPENINGS = {"SET", "USE", "BEGIN", "START"}
_NEEDS_MORE = {"AND", "AS", "BY", "FROM", "JOIN", "NOT", "ON", "OR", "SELECT", "TABLE", "WHERE"}
# These patterns match a statement's outline: its tokens in capitals, each followed by a space,
# with ' for a string, " for a quoted name and 0 for a number.
_MODES = (
    "(?:(?:WORK|TRAN|TRANSACTION|DEFERRED|ISOLATION|LEVEL|SERIALIZABLE|REPEATABLE|READ|COMMITTED"
    "|ONLY|WRITE|NOT|DEFERRABLE|WITH|CONSISTENT|SNAPSHOT|,) )*"
)
_TRANSACTION = f"(?:BEGIN|(?:START|SET) TRANSACTION) {_MODES}"
_SET = r"SET (?:SESSION |LOCAL |@ @ (?:SESSION \. )?)?"
_SEARCH_PATH = f"{_SET}(?:SEARCH_PATH (?:TO|=) |SCHEMA (?:TO |= )?)"
_TIME_ZONE = f"{_SET}(?:TIME ZONE |(?:TIME_?ZONE) (?:TO|=) )"
_LITERAL = r"(?:(?:[-+] )?0|(?:(?:DATE|TIME|TIMESTAMP) )?'|NULL|TRUE|FALSE) "
_ASSIGNMENT = rf"@ \w+ (?:: )?= {_LITERAL}"
_ENDING = r"(?:;|\\ GX?|<GO>) (?:(?:COMMIT|END|ROLLBACK) (?:WORK |TRAN |TRANSACTION )?)?"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w)"
_PSQL_SET = r"""\\set[ \t]+(\w+)(?:[ \t]+(?:'((?:[^'\\]|''|\\')*+)'|(?!:)([^\s'`\\]++)))?;?\s*"""


@dataclass
class Settings:
    search_path: list[Part] = field(default_factory=list)
    time_zone: str | None = None
    database: list[Part] = field(default_factory=list)  # of USE
    variables: dict[str, str] = field(default_factory=dict)  # the literal of each @name

    @property
    def statements(self) -> list[str]:
        """The kinds of statement that were found, as messages name them."""
        found = {
            "SET search_path": self.search_path,
            "SET TIME ZONE": self.time_zone is not None,
            "USE": self.database,
            "SET @variable": self.variables,
        }
        return [statement for statement, is_there in found.items() if is_there]

    def for_set_config(self, spell: Callable[[list[Part]], str]) -> dict[str, str]:
        """The settings as names and values for PostgreSQL's set_config()."""
        path = ", ".join(spell([schema]) for schema in self.search_path)
        values = {"search_path": path or None, "TimeZone": self.time_zone}
        return {name: value for name, value in values.items() if value is not None}


@dataclass
class Script:
    start: int  # of the query in the text
    end: int
    settings: Settings = field(default_factory=Settings)
    variables: dict[str, str] = field(default_factory=dict)  # those of psql's \set


def read_script(text: str, syntax: Syntax) -> Script:
    """What is not understood stays with the query, for the guard to refuse. Raises `Refusal`."""
    script = Script(0, len(text))
    for _ in range(2 * _MAX_STATEMENTS):  # a semicolon counts too
        if (end := _read_statement(script, text, syntax)) is None:
            script.end = _end_of_query(text, script.start, syntax)
            return script
        script.start = end
    raise Refusal(f"over {_MAX_STATEMENTS:,} statements come before the query: cut them.", 0)


def _read_statement(script: Script, text: str, syntax: Syntax) -> int | None:
    """Take in the statement at `script.start`, and return its end; None if it is no setting."""
    found = tokens(text, syntax, script.start)
    if not (first := next(found, None)):
        return None
    if first.text == ";" or (script.start and _is_go(first, text)):
        return first.end
    if first.kind == "client":
        if not (match := re.fullmatch(_PSQL_SET, first.text)):
            raise Refusal(
                "\\set takes a name and one literal here, as in \\set since '2024-01-01'. Pass "
                f"any other value with {option('-p')}.",
                first.start,
            )
        script.variables[match[1]] = match[3] or re.sub(r"['\\]'", "'", match[2] or "")
        return first.end
    if (word := first.text.upper()) not in _OPENINGS:
        return None
    own = [first]
    for token in islice(found, _MAX_TOKENS):
        # MySQL's client takes a USE without a semicolon.
        ends_use = word == "USE" and len(own) > 1 and "\n" in text[own[-1].end : token.start]
        if token.text == ";" or _is_go(token, text) or ends_use:
            is_known = _read_setting(script.settings, _with_whole_numbers(own, text), text, syntax)
            return own[-1].end if is_known else None
        own.append(token)
    return None


def _read_setting(settings: Settings, own: list[Token], text: str, syntax: Syntax) -> bool:
    outline = "".join(f"{_outline(token, syntax)} " for token in own)
    if own[0].text.upper() == "USE":
        name = parse_name(text[own[0].end : own[-1].end])
        settings.database = name or []
        if settings.search_path:
            raise Refusal("USE undoes the search_path before it: swap the two.", own[0].start)
        return bool(name)
    if opening := re.match(_SEARCH_PATH, outline):
        values = own[opening[0].count(" ") :]
        if not re.fullmatch(r"""(?:\w+|['"]) (?:, (?:\w+|['"]) )*""", outline[opening.end() :]):
            return False
        is_default = outline[opening.end() :] == "DEFAULT "
        settings.search_path = [] if is_default else [*map(_part, values[::2])]
        return True
    if opening := re.match(_TIME_ZONE, outline):
        values, rest = own[opening[0].count(" ") :], outline[opening.end() :]
        if not re.fullmatch(r"""(?:[-+] 0|\w+|['"]) """, rest):
            return False
        zone = "".join(_part(value).text for value in values)
        settings.time_zone = None if rest in ("DEFAULT ", "LOCAL ") else zone
        return True
    if re.fullmatch(f"SET {_ASSIGNMENT}(?:, {_ASSIGNMENT})*", outline):
        commas = [place for place, token in enumerate(own) if token.text == ","]
        for before, after in zip([0, *commas], [*commas, len(own)], strict=True):
            _, variable, *rest_of_it = own[before + 1 : after]
            literal = " ".join(token.text for token in rest_of_it if token.text not in (":", "="))
            settings.variables[variable.text.lower()] = literal
        return True
    return bool(re.fullmatch(_TRANSACTION, outline))


def _end_of_query(text: str, start: int, syntax: Syntax) -> int:
    if not re.search(r"(?i)\b(?:commit|end|rollback|go)\b|\\g", text):
        return len(text)
    last = list(deque(tokens(text, syntax, start), _MAX_TOKENS))
    words = [token.text.upper() for token in last]
    for place in range(1, len(last)):
        if _is_go(last[place], text) and _may_end(last[place - 1]):  # else it names something
            words[place] = "<GO>"
    end = len(last)
    while size := next(
        (n for n in (4, 3, 2, 1) if n < end and _is_ending(words[end - n : end])), None
    ):
        end -= size
    return last[end].start if end < len(last) else len(text)


def _is_ending(words: list[str]) -> bool:
    return bool(re.fullmatch(_ENDING, " ".join(words) + " "))


def _is_go(token: Token, text: str) -> bool:
    """Whether it is the GO that ends a batch, which begins a line."""
    if token.text.upper() != "GO":
        return False
    before = text[max(0, token.start - 100) : token.start].rstrip(" \t")
    return before.endswith(("\n", "\r", ";"))


def _may_end(token: Token) -> bool:
    if token.kind == "mark":
        return token.text.isdigit() or token.text in ");]}"
    return token.text.upper() not in _NEEDS_MORE


def _with_whole_numbers(own: list[Token], text: str) -> list[Token]:
    """The lexer gives 1.5e3 in pieces."""
    joined: list[Token] = []
    for token in own:
        if joined and token.start < joined[-1].end:
            continue
        number = re.compile(_NUMBER).match(text, token.start)
        joined.append(Token("number", number[0], token.start) if number else token)
    return joined


def _outline(token: Token, syntax: Syntax) -> str:
    if token.kind != "quoted":
        return "0" if token.kind == "number" else token.text.upper()
    mark = token.text[0]
    if mark == "'" or (mark == '"' and syntax.double_quoted_strings):
        return "'"
    return '"' if mark == '"' else "?"


def _part(token: Token) -> Part:
    if token.kind != "quoted":
        return Part(token.text, quoted=False)
    return Part(token.text[1:-1].replace(token.text[0] * 2, token.text[0]), quoted=True)
