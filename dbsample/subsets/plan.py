"""Which tables and keys a subset follows, and in what order tables can be loaded."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

from dbsample.common.errors import QueryError, UsageError, shown
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Names, Schema
from dbsample.options.links import split_link
from dbsample.options.subset import SubsetRequest
from dbsample.sql.names import Part, parse_name

_ALL = "all"


class SubsetPlan:
    def __init__(
        self, schema: Schema, dialect: Dialect, root: Sequence[Part], request: SubsetRequest
    ) -> None:
        self.schema = schema
        self._dialect = dialect
        self.root = self._find("--root" if request.root else "SOURCE", root)
        self.whole = self._with_heirs(self._find("--whole", name) for name in request.whole_tables)
        self.max_children = request.max_children
        keys = _with_inherited(schema, [*schema.keys, *map(self._link, request.links)])
        named = [self._find("--children", name) for name in request.child_tables if name != _ALL]
        allowed = set(schema.tables if _ALL in request.child_tables else self._with_heirs(named))

        self.down: dict[Table, list[ForeignKey]] = {}  # by parent
        for table in (order := schema.family(self.root)):
            self.down[table] = [k for k in keys if k.parent == table and k.child in allowed]
            order += dict.fromkeys(k.child for k in self.down[table] if k.child not in order)
        reached = {key.child for found in self.down.values() for key in found}
        for table in named:
            if reached.isdisjoint(schema.family(table)):
                raise UsageError(
                    f"--children {self.label(table)} refers neither to {self.label(self.root)} "
                    "nor to another table of --children. Name those between, or use --link."
                )
        self.up: dict[Table, list[ForeignKey]] = {}  # by child; it has every table of the subset
        for table in (order := list(dict.fromkeys([*order, *self.whole]))):
            self.up[table] = [key for key in keys if key.child == table]
            for key in self.up[table]:
                if key.parent not in schema.tables:
                    raise QueryError(
                        f"{self.label(table)} refers to {key.parent}, which is gone or hidden from "
                        "your role. Ask for SELECT on it."
                    )
            needed = [*(key.parent for key in self.up[table]), *schema.tables[table].inherits]
            order += dict.fromkeys(other for other in needed if other not in order)

    @property
    def keys(self) -> list[ForeignKey]:
        return [key for found in self.up.values() for key in found]

    @property
    def tables(self) -> list[Table]:
        """Parents first, as far as cycles allow."""
        return [table for cycle in load_order(self.up, self.keys) for table in cycle]

    def label(self, table: Table) -> str:
        return self.schema.label(table)

    def describe(self, key: ForeignKey) -> str:
        return key.as_link(self.label)

    def tree(self, counts: Mapping[Table, int] | None = None) -> str:
        """Each key once. A table's own keys stand under its first mention."""
        lines: list[str] = []
        seen: set[Table | ForeignKey] = set()
        stack: list[tuple[Table, str, str, str]] = [
            (t, " (whole)", "", "") for t in self.whole[::-1]
        ]
        stack += [(t, "", "", "") for t in self.schema.family(self.root)[::-1]]
        while stack:
            table, how, lead, indent = stack.pop()
            count = "" if counts is None or table in seen else f": {counts[table]:,}"
            lines.append(f"{lead}{self.label(table)}{count}{how}")
            seen.add(table)
            steps = [(k, k.child, "children") for k in self.down.get(table, [])]
            steps += [(k, k.parent, "parents") for k in self.up[table]]
            fresh = list({step[0]: step for step in steps[::-1] if step[0] not in seen}.values())
            seen.update(key for key, _, _ in fresh)
            for index, (key, other, role) in enumerate(fresh):
                branch, rest = ("├─ ", "│  ") if index else ("└─ ", "   ")
                stack.append(
                    (other, f" ({role} by {self.describe(key)})", indent + branch, indent + rest)
                )
        return "\n".join(lines)

    def _with_heirs(self, tables: Iterable[Table]) -> list[Table]:
        return list(dict.fromkeys(each for table in tables for each in self.schema.family(table)))

    def _find(self, flag: str, name: str | Sequence[Part]) -> Table:
        parts = (parse_name(name) or [Part(name, quoted=True)]) if isinstance(name, str) else name
        dialect, schema = self._dialect, self.schema
        meant = tuple(part.text if part.quoted else dialect.fold(part.text) for part in parts[-2:])
        for key in (str, dialect.name_key):
            for table in (*schema.tables, *schema.partitions):
                top = schema.partitions.get(table, table)
                same = list(map(key, table[-len(meant) :])) == list(map(key, meant))
                if same and (len(meant) > 1 or schema.tables[top].visible):
                    return top
        text = ".".join(part.text for part in parts)
        close = get_close_matches(text, map(self.label, schema.tables), 5, 0.4)
        advice = f"Did you mean {', '.join(close)}?" if close else "Check its name and schema."
        views = " For a view, name its table with --root." if flag == "SOURCE" else ""
        raise UsageError(f"{flag} {shown(text)} is no table. {advice}{views}")

    def _link(self, link: str) -> ForeignKey:
        sides: list[tuple[Table, Names]] = []
        for name, typed in split_link(link):
            table, dialect = self._find("--link", name), self._dialect
            columns = self.schema.tables[table].columns
            by_key = {dialect.name_key(column): column for column in columns}
            meant = [dialect.name_key(p.text if p.quoted else dialect.fold(p.text)) for p in typed]
            if not all(key in by_key for key in meant):
                raise UsageError(
                    f"--link {shown(link)} names a column that {self.label(table)} lacks. "
                    f"Choose from: {', '.join(columns)}."
                )
            sides.append((table, tuple(by_key[key] for key in meant)))
        return ForeignKey(*sides[0], *sides[1], declared=False)


def _with_inherited(schema: Schema, keys: Sequence[ForeignKey]) -> list[ForeignKey]:
    """The keys, and a link for each heir that one of them speaks for, though it is not enforced."""
    found = []
    for key in keys:
        has_family = not key.declared and schema.tables[key.parent].heirs
        for parent in schema.family(key.parent) if has_family else [key.parent]:
            found.append(replace(key, parent=parent, family=key.parent if has_family else None))
    inherited = [
        replace(key, child=heir, declared=False)
        for key in found
        for heir in schema.family(key.child)[1:]
    ]
    return list(dict.fromkeys([*found, *inherited]))


def load_order(tables: Iterable[Table], keys: Iterable[ForeignKey]) -> list[list[Table]]:
    """The cycles (a table on none is its own), each after those that it refers to. By Kosaraju."""
    listed = sorted(tables)
    parents: defaultdict[Table, list[Table]] = defaultdict(list)
    children: defaultdict[Table, list[Table]] = defaultdict(list)
    for key in sorted(keys, key=lambda key: (key.child, key.parent)):
        if key.child in listed and key.parent in listed:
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
