"""The syntax of `--link`."""

from typing import NamedTuple

from dbsample.common.errors import UsageError, shown
from dbsample.common.messages import option
from dbsample.sql.lexer import Syntax, tokens
from dbsample.sql.names import Part, parse_name

_NAMES = Syntax(backticks=True, brackets=True)


class TypedLink(NamedTuple):
    sides: list[tuple[list[Part], list[Part]]]  # the child's and the parent's table and columns
    condition: str | None  # on the child's rows


def split_link(link: str) -> TypedLink:
    words = (t for t in tokens(link, _NAMES) if t.text.upper() == "WHERE")
    where = next((t for t in words if "=" in link[: t.start] and link[t.start - 1].isspace()), None)
    key, sides = link[: where.start] if where else link, []
    for side in key.split("="):
        first, *others = (parse_name(name) or [] for name in side.split(","))
        if len(first) > 1 and all(len(other) == 1 for other in others):
            sides.append((first[:-1], [first[-1], *(other[0] for other in others)]))
    if key.count("=") != 1 or len(sides) != 2 or len(sides[0][1]) != len(sides[1][1]):
        raise UsageError(
            f"{option('--link')} {shown(link)} is malformed: write child.col=parent.col or "
            "child.a,b=parent.x,y, and then any condition after WHERE."
        )
    return TypedLink(sides, link[where.end :].strip() if where else None)
