"""What a CHECK or a partition allows in each column, as far as its SQL plainly tells.

It may find less than the condition demands, and never more. The engine has the last word.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from dbsample.masking.shapes import Span
from dbsample.sql.create_table import unquoted
from dbsample.sql.lexer import Syntax, Token, tokens
from dbsample.sql.literals import text_of

Allowed = dict[str, list[Span]]  # by column; a listed value is a span from it to itself

_DEEPEST = 50
_WORDS_OF_TYPES = {"VARYING", "PRECISION", "WITH", "WITHOUT", "TIME", "ZONE", "."}
_NOISE = {"(", ")", "[", "]", "ARRAY", "LOWER", "UPPER", "LCASE", "UCASE", "DATE", "TIMESTAMP"}
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "=": "="}
# A comparison is matched by its outline, in which c is a column and v a value.
_LIST = re.compile(r"c(?:IN|==?|=ANY|<@)v(?:,v)*")
_LIMIT = re.compile(r"(c|v)([<>]=?|=)(?!\1)[cv]")


class _Term(NamedTuple):
    sign: str  # "c", "v", or a word or a mark as it stands
    text: str = ""


class Inputs(NamedTuple):
    stored: list[str]
    generated: list[str]  # each after those that it is made from


def is_listed(spans: Sequence[Span]) -> bool:
    return all(span.low is not None and span.low == span.high for span in spans)


def either(branches: Sequence[Allowed]) -> Allowed:
    """What is allowed if one of these must hold."""
    shared = [name for name in branches[0] if all(name in branch for branch in branches)]
    return {n: list(dict.fromkeys(s for branch in branches for s in branch[n])) for n in shared}


def both(first: Allowed, second: Allowed) -> Allowed:
    shared = {n: _overlaps(first[n], second[n]) for n in first.keys() & second.keys()}
    return first | second | shared


class Conditions:
    """Reads conditions on the columns of one table."""

    def __init__(
        self, names: Iterable[str], syntax: Syntax, formulas: Mapping[str, str] | None = None
    ) -> None:
        self._formulas = formulas or {}
        self._names = set(names)
        self._folded = {name.lower(): name for name in sorted(self._names)}
        self._syntax = syntax

    def columns(self, *texts: str) -> list[str]:
        """Those that the SQL mentions. A word that only looks like one may be among them."""
        code = [token for sql in texts for token in _uncast(tokens(sql, self._syntax))]
        if any((a.text, b.text) == (".", "*") for a, b in pairwise(code)):  # the whole row
            return sorted(self._names)
        return list(dict.fromkeys(filter(None, map(self._column, code))))

    def inputs(self, *texts: str) -> Inputs:
        """The columns from which the SQL is computed."""
        found, seen = Inputs([], []), set[str]()

        def visit(name: str) -> None:
            if name not in seen:
                seen.add(name)
                for each in self.columns(formula := self._formulas.get(name, "")):
                    visit(each)
                (found.generated if formula else found.stored).append(name)

        for name in self.columns(*texts):
            visit(name)
        return found

    def clauses(self, sql: str) -> list[str]:
        """The parts of the condition that AND joins."""
        whole = _bare(list(tokens(sql, self._syntax)))
        parts = [whole] if len(_split(whole, "OR")) > 1 else _split(whole, "AND")
        return [sql[part[0].start : part[-1].end] for part in parts if part]

    def allowed(self, sql: str) -> Allowed:
        return self._allowed(_uncast(tokens(sql, self._syntax)), 0)

    def _allowed(self, code: list[Token], depth: int) -> Allowed:
        if depth > _DEEPEST:
            return {}
        code = _bare(code)
        if len(branches := _split(code, "OR")) > 1:
            return either([self._allowed(branch, depth + 1) for branch in branches])
        if len(clauses := _split(code, "AND")) > 1:
            return reduce(both, (self._allowed(clause, depth + 1) for clause in clauses))
        terms = self._terms(code)
        outline = "".join(term.sign for term in terms)
        name = next((term.text for term in terms if term.sign == "c"), "")
        values = [term.text for term in terms if term.sign == "v"]
        if outline == "cISNULL":
            return {name: []}
        if _LIST.fullmatch(outline):
            return {name: [Span(value, value, True, True) for value in values]}
        if outline == "cBETWEENvANDv":
            return {name: [Span(values[0], values[1], True, True)]}
        if not (limit := _LIMIT.fullmatch(outline)):
            return {}
        operator, [value] = limit[2] if limit[1] == "c" else _MIRRORED[limit[2]], values
        low, high = (None if operator[0] == mark else value for mark in "<>")
        return {name: [Span(low, high, operator != ">", operator in ("<=", "="))]}

    def _terms(self, code: Sequence[Token]) -> list[_Term]:
        terms: list[_Term] = []
        for token, following in zip(code, [*code[1:], None], strict=False):
            word, last = token.text.upper(), terms[-1] if terms else _Term("")
            after = following.text if following else ""
            if after != "(" and (name := self._column(token)) and not after.startswith("'"):
                terms.append(_Term("c", name))
            elif word in _NOISE or (word.startswith("_") and after.startswith("'")):
                continue  # MySQL names a string's character set before it
            elif token.kind == "quoted" and word[-1] in "'\"":
                terms.append(_Term("v", text_of(token.text, self._syntax)))
            elif last.sign == "v" and (word == "." or (last.text[-1:] == "." and word.isdigit())):
                terms[-1] = _Term("v", last.text + word)
            elif word.isdigit() and last.sign == "-" and len(terms) > 1 and terms[-2].sign != "c":
                terms[-1] = _Term("v", f"-{word}")
            else:
                terms.append(_Term("v", word) if word.isdigit() else _Term(word))
        return terms

    def _column(self, token: Token) -> str | None:
        if token.kind == "mark" or token.text.endswith("'"):
            return None
        name = unquoted(token.text)
        is_exact = token.kind == "quoted" and name in self._names
        return name if is_exact else self._folded.get(name.lower())


def _uncast(code: Iterable[Token]) -> list[Token]:
    """Without PostgreSQL's casts, as in `::character varying(9)`."""
    kept: list[Token] = []
    state = ""
    for token in code:
        if token.text == ":" and kept and kept[-1].text == ":":
            kept.pop()
            state = "name"
        elif state == "size":
            state = "rest" if token.text == ")" else state
        elif state == "name" or (state and token.text.upper() in _WORDS_OF_TYPES):
            state = "name" if token.text == "." else "rest"
        elif state and token.text == "(":
            state = "size"
        else:
            kept.append(token)
            state = ""
    return kept


def _bare(code: list[Token]) -> list[Token]:
    """Without the parentheses that enclose all of it."""
    opening = next((n for n, token in enumerate(code) if token.text != "("), 0)
    closing = next((n for n, token in enumerate(reversed(code)) if token.text != ")"), 0)
    depth = pairs = opening
    for token in code[opening : len(code) - closing]:
        depth += (token.text == "(") - (token.text == ")")
        pairs = min(pairs, depth)
    return code[pairs : len(code) - pairs]


def _split(code: Sequence[Token], word: str) -> list[list[Token]]:
    """At this word, where it is outside parentheses and CASE, and is not that of BETWEEN."""
    parts: list[list[Token]] = [[]]
    depth, in_between = 0, False
    for token in code:
        text = token.text.upper()
        depth += (text in ("(", "CASE")) - (text in (")", "END") and depth > 0)
        if not depth and text == word and not in_between:
            parts.append([])
            continue
        if not depth and text in ("BETWEEN", "AND"):
            in_between = text == "BETWEEN"
        parts[-1].append(token)
    return parts


def _overlaps(first: Sequence[Span], second: Sequence[Span]) -> list[Span]:
    if is_listed(first) and is_listed(second):
        shared = set(second)
        return [span for span in first if span in shared]
    if is_listed(first) or is_listed(second):  # Only the engine knows how texts are ordered.
        return [*(first if is_listed(first) else second)]
    found = []
    for a, b in ((a, b) for a in first for b in second):
        lower = max(a, b, key=lambda s: (_rank(s.low, -1), not s.includes_low))
        upper = min(a, b, key=lambda s: (_rank(s.high, 1), s.includes_high))
        if _rank(lower.low, -1) <= _rank(upper.high, 1):
            found.append(Span(lower.low, upper.high, lower.includes_low, upper.includes_high))
    return found


def _rank(limit: str | None, if_none: int) -> tuple[int, Decimal, str]:
    if limit is None:
        return if_none, Decimal(0), ""
    try:
        number = Decimal(limit)
    except InvalidOperation:
        return 0, Decimal(0), limit
    return 0, Decimal("Infinity") if number.is_nan() else number, ""
