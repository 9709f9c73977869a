"""Following foreign keys from a sample: first down to children, then up to parents.

In that order, a row that comes in only as a parent never pulls in its children.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from hashlib import md5
from itertools import islice

from dbsample.common.errors import LimitError
from dbsample.common.monitor import Monitor
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Names
from dbsample.subsets.plan import SubsetPlan
from dbsample.subsets.rows import Identified, Row, TableRows, Value

_RECURSE_EVERY = 4  # levels of a self reference; those between are followed one at a time
_RUN = 4096


class Closure:
    def __init__(
        self,
        source: SubsetSource,
        dialect: Dialect,
        plan: SubsetPlan,
        seed: int,
        max_rows: int,
        monitor: Monitor,
    ) -> None:
        self._plan = plan
        self._seed = seed
        self._max_rows = max_rows
        self._monitor = monitor
        self._fresh: defaultdict[Table, list[Row]] = defaultdict(list)  # rows to follow
        self._rounds = Counter[tuple[ForeignKey, bool]]()
        self._held = 0
        self.rows = {table: TableRows(source, dialect, table, plan.schema) for table in plan.up}
        self.orphans: dict[ForeignKey, list[Value]] = {}
        self.inexact: set[ForeignKey] = set()  # with values that match only by type or collation

    def start_with(self, table: Table, rows: Iterable[Row]) -> None:
        self._add(table, self.rows[table].identified(rows), "the sample")

    def start_with_keys(self, table: Table, columns: Names, values: Sequence[Value]) -> int:
        """Return how many rows have these values."""
        rows: list[Row] = []
        for condition in self.rows[table].having(columns, values):
            with self.rows[table].fetch(condition) as found:
                rows += (row for _, row in found)
        self.start_with(table, rows)
        return len(rows)

    def complete(self) -> None:
        plan = self._plan
        asked: defaultdict[ForeignKey, set[Value]] = defaultdict(set)
        for table, rows in self._waiting():
            for key in plan.down[table]:
                values = _new(self.rows[table].values(rows, key.parent_columns), asked[key])
                self._add_children(key, values)
        for table in plan.whole:
            self._fetch(table, "1 = 1", "--whole")
        self._fresh = defaultdict(list, {t: list(r.held.values()) for t, r in self.rows.items()})
        asked.clear()
        for table, rows in self._waiting():
            for key in plan.up[table]:
                self._add_parents(key, _new(self.rows[table].values(rows, key.columns), asked[key]))
        for key, sought in asked.items():
            if key.family in (None, key.parent):
                self._find_orphans(key, sought)

    def _waiting(self) -> Iterator[tuple[Table, list[Row]]]:
        while self._fresh:
            table = next(iter(self._fresh))
            if rows := self._fresh.pop(table):
                yield table, rows

    def _add_children(self, key: ForeignKey, values: list[Value]) -> None:
        child, info = self.rows[key.child], self._plan.schema.tables[key.parent]
        collations = [info.collations.get(column, "") for column in key.parent_columns]
        cap, cause = self._plan.max_children, self._plan.describe(key)
        walk = self._recurses(key, upward=False) and not any(collations)
        for condition in child.having(key.columns, values, collations, overlap=key.temporal):
            if cap is None:
                wider = (
                    child.recursive_condition(condition, key, upward=False) if walk else condition
                )
                self._fetch(key.child, wider, cause)
            else:
                self._add(key.child, self._capped(key, condition, set(values), cap), cause)

    def _capped(
        self, key: ForeignKey, condition: str, parents: set[Value], cap: int
    ) -> list[Identified]:
        """For each parent, the children with the lowest hashes, whatever order they come in."""
        salt = f"{self._seed}:{self._plan.describe(key)}:"

        def priority(child: Identified) -> bytes:
            return md5(f"{salt}{child[0]!r}".encode(), usedforsecurity=False).digest()

        def lowest(children: list[Identified]) -> list[Identified]:
            return sorted(children, key=priority)[:cap]

        by_value: defaultdict[Value, list[Identified]] = defaultdict(list)
        with self.rows[key.child].fetch(condition) as found:
            while run := list(islice(found, _RUN)):
                values = self.rows[key.child].values([row for _, row in run], key.columns)
                for value, entry in zip(values, run, strict=True):
                    by_value[value].append(entry)
                    if len(by_value[value]) > 4 * cap + 64:
                        by_value[value] = lowest(by_value[value])
        if by_value.keys() - parents:  # one parent may be referred to in several spellings
            parent_of = self.rows[key.parent].matches(key, list(by_value))
            spellings, by_value = by_value, defaultdict(list)
            for value, children in spellings.items():
                by_value[parent_of.get(value, value)] += children
        return [entry for children in by_value.values() for entry in lowest(children)]

    def _add_parents(self, key: ForeignKey, values: list[Value]) -> None:
        parent = self.rows[key.parent]
        unique = key.parent_columns in self._plan.schema.tables[key.parent].keys
        if unique:
            held = parent.held_values(key.parent_columns)
            values = [value for value in values if value not in held]
        walk = self._recurses(key, upward=True)
        for condition in parent.having(key.parent_columns, values, overlap=key.temporal):
            wider = parent.recursive_condition(condition, key, upward=True) if walk else condition
            self._fetch(key.parent, wider, self._plan.describe(key), few=unique and not walk)

    def _recurses(self, key: ForeignKey, *, upward: bool) -> bool:
        """Whether to follow a self reference by a recursive query in this round.

        Two in a row would be quadratic, as the second restarts from every row of the first.
        """
        self._rounds[key, upward] += 1
        is_due = self._rounds[key, upward] % _RECURSE_EVERY == 0
        return key.child == key.parent and not key.temporal and is_due

    def _fetch(self, table: Table, condition: str, cause: str, *, few: bool = False) -> None:
        with self.rows[table].fetch(condition, few=few) as found:
            self._add(table, found, cause)

    def _find_orphans(self, key: ForeignKey, asked: set[Value]) -> None:
        unmatched = sorted(asked)
        for table in self._plan.schema.family(key.family) if key.family else [key.parent]:
            held = self.rows[table].held_values(key.parent_columns)
            unmatched = [value for value in unmatched if value not in held]
            if matched := self.rows[table].matches(key, unmatched):
                self.inexact.add(key)
                unmatched = [value for value in unmatched if value not in matched]
        if unmatched:
            self.orphans[key] = unmatched

    def _add(self, table: Table, found: Iterable[Identified], cause: str) -> None:
        held, label = self.rows[table].held, self._plan.label(table)
        for identity, row in found:
            if identity not in held:
                held[identity] = row
                self._fresh[table].append(row)
                self._held += 1
                if self._held > self._max_rows:
                    raise LimitError(
                        f"the subset passed {self._max_rows:,} rows while {cause} was adding to "
                        f"{label}. Lower -k, set --max-children, or raise --max-rows."
                    )
        self._monitor.at_table(label, self._held)


def _new(values: Iterable[Value], asked: set[Value]) -> list[Value]:
    """The key values not looked up yet. A key with a NULL in it refers to nothing."""
    new = [value for value in dict.fromkeys(values) if value not in asked and "NULL" not in value]
    asked.update(new)
    return new
