"""`--max-children`: for each parent, the children with the lowest seeded hashes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from hashlib import md5
from typing import NamedTuple

from dbsample.data.blocks import Cells, Row, in_runs, transposed
from dbsample.data.key_sets import Key, Value
from dbsample.subsets.matching import Match
from dbsample.subsets.rows import TableRows


class _Child(NamedTuple):
    priority: bytes
    identity: Key
    row: Row


def lowest_children(
    match: Match, condition: str, parents: set[Value], cap: int, salt: str
) -> Iterator[tuple[Sequence[Key], Cells]]:
    """The children with the lowest hashes, which do not depend on the order of the rows."""
    table = match.child
    by_value: defaultdict[Value, list[_Child]] = defaultdict(list)
    with table.fetch(condition) as found:
        for identities, cells in table.identified(found):
            priorities = _priorities(table, identities, cells, salt)
            children = map(_Child, priorities, identities, zip(*cells, strict=True))
            for value, child in zip(table.values(cells, match.key.columns), children, strict=True):
                (held := by_value[value]).append(child)
                if len(held) > 2 * cap:
                    held[:] = sorted(held)[:cap]
    if by_value.keys() - parents:  # one parent may be referred to in several spellings
        parent_of = match.parent.matches(match.key, list(by_value))
        spellings, by_value = by_value, defaultdict(list)
        for value, some in spellings.items():
            by_value[parent_of.get(value, value)] += some
    kept = ((c.identity, c.row) for some in by_value.values() for c in sorted(some)[:cap])
    for run in in_runs(kept):
        yield [identity for identity, _ in run], transposed([row for _, row in run])


def _priorities(
    table: TableRows, identities: Sequence[Key], cells: Cells, salt: str
) -> Iterator[bytes]:
    """What is hashed must never change, or a seed would pick other children.

    It is the primary key as the scan holds it; or, without one, the row and the number of its copy.
    """
    key = [table.columns.index(name) for name in table.info.primary_key]
    for identity, row in zip(identities, table.scan.rows_of(cells), strict=True):
        hashed: Row = tuple([row[index] for index in key])
        if not key or None in hashed:
            hashed = (row, int(str(identity).rpartition(":")[2]))
        yield md5(f"{salt}{hashed!r}".encode(), usedforsecurity=False).digest()
