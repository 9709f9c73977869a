"""Just enough of SQL's lexical rules to tell code from strings, quoted names and comments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple


@dataclass(frozen=True)
class Syntax:
    """How an engine departs from standard SQL."""

    backslash_escapes: bool = False  # 'it\'s'
    double_quoted_strings: bool = False  # "text", with the escapes of 'text'
    raw_strings: bool = False  # r'ends in\'
    escape_strings: bool = False  # E'it\'s'
    dollar_quotes: bool = False  # $tag$it's$tag$
    dollar_tags: bool = True  # else only $$it's$$
    nested_comments: bool = False
    backticks: bool = False  # `name`
    brackets: bool = False  # [name]
    mysql_comments: bool = False  # "#", "-- " only with a space, and /*! code */
    triple_quotes: bool = False  # '''it's'''
    backtick_escapes: bool = False  # `it\`s`
    line_comments: tuple[str, ...] = ()  # what opens one, besides "--"
    dashed_names: bool = False  # my-project.dataset.table
    return_ends_line: bool = False  # a lone CR ends a "--" comment


class Token(NamedTuple):
    kind: str  # "word", "quoted", "mark", or "client" for a line of psql's \set
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def tokens(sql: str, syntax: Syntax, start: int = 0) -> Iterator[Token]:
    """All but comments and white space. What is left unclosed runs to the end of the text."""
    search, at = _pattern(syntax).search, start
    while match := search(sql, at):
        kind, at = match.lastgroup or "", match.end()
        if kind == "block":
            at = _comment_end(sql, at, syntax)
            if at < 0:  # unclosed: keep it, for the engine to complain about
                yield Token("quoted", sql[match.start() :], match.start())
                return
        elif kind != "line":
            yield Token(kind, match[0], match.start())


def _comment_end(sql: str, at: int, syntax: Syntax) -> int:
    depth = 1
    for mark in re.compile(r"\*/|/\*" if syntax.nested_comments else r"\*/").finditer(sql, at):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end()
    return -1


def _between(quote: str, *, backslash: bool) -> str:
    body = rf"[^{quote}\\]++|\\.?" if backslash else rf"[^{quote}]++"
    return rf"{quote}(?:{body}|{quote}{quote})*+{quote}?"


@cache
def _pattern(syntax: Syntax) -> re.Pattern[str]:
    mysql, letter = syntax.mysql_comments, r"A-Za-z_\x80-\U0010ffff"
    quoted = [
        _between("'", backslash=syntax.backslash_escapes),
        _between('"', backslash=syntax.backslash_escapes and syntax.double_quoted_strings),
    ]
    if syntax.triple_quotes:
        quoted[:0] = [rf"{mark * 3}(?:\\.|.)*?(?:{mark * 3}|\Z)" for mark in "'\""]
    if syntax.raw_strings:
        quoted.append("""[Rr](?:'[^']*'?|"[^"]*"?)""")
    if syntax.escape_strings:
        quoted.append("[Ee]" + _between("'", backslash=True))
    if syntax.dollar_quotes:
        tag = f"(?:[{letter}][{letter}0-9]*)?" if syntax.dollar_tags else ""
        quoted.append(rf"(?P<tag>\${tag}\$).*?(?:(?P=tag)|\Z)")
    if syntax.backticks:
        quoted.append(_between("`", backslash=syntax.backtick_escapes))
    if syntax.brackets:
        quoted.append(r"\[[^\]]*\]?")
    line = (
        r"(?:\#|--(?=[\x00-\x20]|\Z))"
        if mysql
        else f"(?:{'|'.join(['--', *syntax.line_comments])})"
    )
    line += r"[^\r\n]*" if syntax.return_ends_line else r"[^\n]*"
    block = r"/\*(?!M?!)" if mysql else r"/\*"
    return re.compile(
        rf"(?P<line>{line})|(?P<block>{block})|(?P<quoted>{'|'.join(quoted)})"
        r"|(?P<client>\\set[ \t][^\n]*)"
        rf"|(?P<word>[{letter}][{letter}0-9$]*)|(?P<mark>[0-9]+|\S)",
        re.DOTALL,
    )
