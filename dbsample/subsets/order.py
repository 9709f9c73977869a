"""The order in which tables can be loaded."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey


def load_order(tables: Iterable[Table], keys: Iterable[ForeignKey]) -> list[list[Table]]:
    """The cycles (a table on none is its own), each after those that it refers to. By Kosaraju."""
    listed = sorted(known := set(tables))
    parents: defaultdict[Table, list[Table]] = defaultdict(list)
    children: defaultdict[Table, list[Table]] = defaultdict(list)
    for key in sorted(keys, key=lambda key: (key.child, key.parent)):
        if key.child in known and key.parent in known:
            parents[key.child].append(key.parent)
            children[key.parent].append(key.child)
    seen: set[Table] = set()
    finished = [table for start in listed[::-1] for table in _post_order(start, children, seen)]
    seen = set()
    cycles = (sorted(_post_order(start, parents, seen)) for start in reversed(finished))
    return list(filter(None, cycles))


def _post_order(
    start: Table, edges: Mapping[Table, list[Table]], seen: set[Table]
) -> Iterator[Table]:
    stack = [] if start in seen else [(start, iter(edges[start]))]
    seen.add(start)
    while stack:
        following = next((table for table in stack[-1][1] if table not in seen), None)
        if following is None:
            yield stack.pop()[0]
        else:
            seen.add(following)
            stack.append((following, iter(edges[following])))


def reachable(starts: Iterable[Table], edges: Mapping[Table, Sequence[Table]]) -> set[Table]:
    found = set(order := list(starts))
    for table in order:
        new = set(edges.get(table, ())) - found
        found |= new
        order += new
    return found
