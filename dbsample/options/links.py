"""The syntax of `--link`."""

from dbsample.common.errors import UsageError, shown
from dbsample.sql.names import Part, parse_name


def split_link(link: str) -> list[tuple[list[Part], list[Part]]]:
    """For the child and for the parent, the table's name and its columns."""
    sides = []
    for side in link.split("="):
        first, *others = (parse_name(name) or [] for name in side.split(","))
        if len(first) > 1 and all(len(other) == 1 for other in others):
            sides.append((first[:-1], [first[-1], *(other[0] for other in others)]))
    if link.count("=") != 1 or len(sides) != 2 or len(sides[0][1]) != len(sides[1][1]):
        raise UsageError(
            f"--link {shown(link)} is malformed: write child.col=parent.col or child.a,b=parent.x,y"
        )
    return sides
