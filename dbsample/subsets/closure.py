"""Following keys from a sample: first down to children, then to parents and attached rows.

In that order, a row that comes in only as a parent never pulls in its children.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import md5
from itertools import islice

from dbsample.common.errors import LimitError, QueryError, UsageError
from dbsample.common.monitor import Monitor
from dbsample.common.privacy import hides_values
from dbsample.data.types import Kind
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Names
from dbsample.subsets.matching import IdsMatch, Match, match_of
from dbsample.subsets.plan import ATTACHED, CHILDREN, PARENTS, SubsetPlan
from dbsample.subsets.rows import Identified, Row, TableRows, Value

_RECURSE_EVERY = 4  # levels of a self reference; those between are followed one at a time
_RUN = 4096
_NOT_THE_LINKS_FAULT = ("08", "40", "57")  # PostgreSQL: the connection, a conflict, a cancel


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
        scans = source.describe_tables(dialect, {t: plan.schema.tables[t].columns for t in plan.up})
        self.rows = {
            table: TableRows(scan, dialect, table, plan.schema)
            for table, scan in zip(plan.up, scans, strict=True)
        }
        self._matches = {
            key: match_of(
                key, self.rows[key.child], self.rows[key.parent], dialect, plan.describe(key)
            )
            for key in plan.keys
        }
        self._asked: defaultdict[tuple[ForeignKey, str], set[Value]] = defaultdict(set)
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

    def holds_ids(self, key: ForeignKey) -> bool:
        """Whether a link's text or array holds the integers or UUIDs of its parent."""
        kind = self.rows[key.parent].type_of(key.parent_columns[0]).kind
        return isinstance(self._matches[key], IdsMatch) and kind in (Kind.INTEGER, Kind.UUID)

    def check_links(self) -> None:
        """Have the engine read the condition of each link, before any row is."""
        for key in self._plan.keys:
            if key.condition and not key.only_if:
                with (
                    self._following(key),
                    self.rows[key.child].fetch(f"1 = 0 AND ({key.condition}\n)") as found,
                ):
                    list(found)

    def complete(self) -> None:
        plan = self._plan
        for table, rows in self._waiting():
            for key in plan.down[table]:
                self._add_children(key, rows, CHILDREN)
        for table in filter(plan.reasons.__contains__, plan.wanted.whole):
            self._fetch(table, "1 = 1", "--whole")
        self._fresh = defaultdict(list, {t: list(r.held.values()) for t, r in self.rows.items()})
        self._add_parents_and_attached()
        owners = {key: list(self.rows[key.parent].held.values()) for key in plan.attached_once}
        for key, rows in owners.items():
            self._add_children(key, rows, ATTACHED)
        self._add_parents_and_attached()
        for (key, role), sought in self._asked.items():
            if role == PARENTS and key.family in (None, key.parent):
                self._find_orphans(key, sought)

    def _add_parents_and_attached(self) -> None:
        for table, rows in self._waiting():
            for key in self._plan.up[table]:
                with self._following(key):
                    values = self._matches[key].parent_values(rows)
                    self._add_parents(key, _new(values, self._asked[key, PARENTS]))
            for key in self._plan.attached[table]:
                self._add_children(key, rows, ATTACHED)

    def _waiting(self) -> Iterator[tuple[Table, list[Row]]]:
        while self._fresh:
            table = next(iter(self._fresh))
            if rows := self._fresh.pop(table):
                yield table, rows

    @contextmanager
    def _following(self, key: ForeignKey) -> Iterator[None]:
        try:
            yield
        except DatabaseError as error:
            if (
                key.declared
                or (self._held and hides_values())
                or error.code[:2] in _NOT_THE_LINKS_FAULT
            ):
                raise
            raise QueryError(
                f"--link {self._plan.describe(key)} cannot be followed: {error}\n"
                "Check its condition, and that its columns can be compared."
            ) from error

    def _add_children(self, key: ForeignKey, parents: list[Row], role: str) -> None:
        child, match = self.rows[key.child], self._matches[key]
        cap = self._plan.wanted.max_children if role == CHILDREN else None
        values = self.rows[key.parent].values(parents, key.parent_columns)
        # Uncapped, the children of a row are all of its attached rows too.
        values = _new(values, self._asked[key, ATTACHED if cap is None else CHILDREN])
        cause, sought = self._plan.describe(key), set(values)
        is_collated = (
            not self.rows[key.parent].info.collations.keys().isdisjoint(key.parent_columns)
        )
        walk = self._recurses(key, upward=False) and not is_collated
        with self._following(key):
            for condition in match.conditions(values):
                if cap is not None and not isinstance(match, IdsMatch):
                    self._add(key.child, self._capped(key, condition, sought, cap), cause)
                    continue
                with child.fetch(
                    child.recursive_condition(condition, key, upward=False) if walk else condition
                ) as found:
                    self._add(key.child, match.among(found, sought), cause)

    def _capped(
        self, key: ForeignKey, condition: str, parents: set[Value], cap: int
    ) -> list[Identified]:
        """For each parent, the children with the lowest hashes, whatever order they come in."""
        salt = f"{self._seed}:{key.as_link(self._plan.label)}:"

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
        if values and key.parent in self._plan.wanted.skipped:
            self._refuse_to_skip(key, values)
            return
        unique = key.parent_columns in self._plan.schema.tables[key.parent].keys
        if unique:
            held = parent.held_values(key.parent_columns)
            values = [value for value in values if value not in held]
        walk = self._recurses(key, upward=True)
        for condition in parent.having(key.parent_columns, values, overlap=key.temporal):
            wider = parent.recursive_condition(condition, key, upward=True) if walk else condition
            self._fetch(key.parent, wider, self._plan.describe(key), few=unique and not walk)

    def _refuse_to_skip(self, key: ForeignKey, values: list[Value]) -> None:
        label = self._plan.label
        if key.declared or self.rows[key.parent].matches(key, values):
            raise UsageError(
                f"--skip {label(key.parent)} cannot be left empty: rows of {label(key.child)} need "
                f"it, by {self._plan.describe(key)}. Skip {label(key.child)} too, or neither."
            )

    def _recurses(self, key: ForeignKey, *, upward: bool) -> bool:
        """Whether to follow a self reference by a recursive query in this round.

        Two in a row would be quadratic, as the second restarts from every row of the first.
        """
        self._rounds[key, upward] += 1
        is_plain = type(self._matches[key]) is Match and not (key.temporal or key.condition)
        is_due = self._rounds[key, upward] % _RECURSE_EVERY == 0
        return key.child == key.parent and is_plain and is_due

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
