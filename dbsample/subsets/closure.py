"""Following keys from a sample: first down to children, then to parents and attached rows.

In that order, a row that comes in only as a parent never pulls in its children. Within each of
these phases, the order in which keys are followed changes the cost but not the result.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

from dbsample.common.errors import LimitError, QueryError, UsageError
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.common.privacy import hides_values
from dbsample.data.blocks import Block, Cells, transposed
from dbsample.data.key_sets import Key, KeySet, Room, Value, encoded_values
from dbsample.data.spool import Spool
from dbsample.data.types import Kind
from dbsample.engines.base.capabilities import SubsetSource
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey, Names
from dbsample.sql.batches import batched, in_batches
from dbsample.subsets.capping import lowest_children
from dbsample.subsets.heartbeat import Heartbeat
from dbsample.subsets.key_numbers import sorted_runs
from dbsample.subsets.matching import IdsMatch, Match, match_of
from dbsample.subsets.plan import ATTACHED, CHILDREN, PARENTS, WHOLE, SubsetPlan
from dbsample.subsets.rows import TableRows

_RECURSE_EVERY = 4  # levels of a self reference; those between are followed one at a time
_VALUES_AT_ONCE = 16_000
_VALUES_A_SCAN = 300_000  # of a child whose key has no index
_NOT_THE_LINKS_FAULT = ("08", "40", "57")  # PostgreSQL: the connection, a conflict, a cancel

_Fetch = Callable[[Sequence[Value]], int]


class Orphans(NamedTuple):
    """The values of a key that have no parent."""

    number: int
    first: Value


class _Step(NamedTuple):
    """Following a key, in the direction that the role tells."""

    key: ForeignKey
    role: str

    @property
    def start(self) -> Table:
        return self.key.child if self.role == PARENTS else self.key.parent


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
        self.heartbeat = Heartbeat(source, monitor)
        scans = source.describe_tables(dialect, {t: plan.schema.tables[t].columns for t in plan.up})
        in_keys, spool, room = plan.columns_in_keys, Spool(), Room()
        needs_indexes = plan.keys_to_children or not all(key.declared for key in plan.keys)
        indexed = source.indexed_columns({t.schema for t in plan.up}) if needs_indexes else set()
        self.rows = {
            table: TableRows(
                scan, dialect, table, plan.schema, in_keys[table], indexed, spool, room
            )
            for table, scan in zip(plan.up, scans, strict=True)
        }
        self._matches = {
            key: match_of(
                key, self.rows[key.child], self.rows[key.parent], dialect, plan.describe(key)
            )
            for key in dict.fromkeys([*plan.keys, *plan.keys_to_children])
        }
        self.restart()

    def restart(self) -> None:
        """Forget the chosen rows, so that others can be chosen."""
        self.count, self.spool, room = 0, Spool(), Room()
        for rows in self.rows.values():
            rows.restart(self.spool, room)
        self.added = Counter[tuple[Table, ForeignKey]]()  # the rows that each key has brought
        self._key: ForeignKey | None = None  # that is being followed
        self._grown: dict[Table, None] = {}  # the tables that have got rows since they were seen
        self._followed = Counter[_Step]()  # how many blocks of the table at its start
        self._rounds = Counter[tuple[ForeignKey, bool]]()
        self._asked: defaultdict[_Step, KeySet] = defaultdict(KeySet)
        self._doubtful: defaultdict[ForeignKey, list[Block]] = defaultdict(list)  # may be orphans
        self.orphans: dict[ForeignKey, Orphans] = {}
        self.inexact: set[ForeignKey] = set()  # with values that match only by type or collation

    def start_with(self, table: Table, sample: Iterable[Cells]) -> None:
        """The sample has all of the table's columns."""
        rows = self.rows[table]
        self._add(table, rows.identified(map(rows.narrowed, sample)), "the sample")

    def start_with_keys(self, table: Table, columns: Names, values: Sequence[Value]) -> int:
        """Return how many rows have these values."""
        conditions = self.rows[table].where.having(columns, values)
        return sum(self._fetch(table, condition, "the sample") for condition in conditions)

    def holds_ids(self, key: ForeignKey) -> bool:
        """Whether a link's text or array holds the integers or UUIDs of its parent."""
        kind = self.rows[key.parent].type_of(key.parent_columns[0]).kind
        return isinstance(self._matches[key], IdsMatch) and kind in (Kind.INTEGER, Kind.UUID)

    def check_links(self) -> None:
        """Have the engine read the condition of each link, before any row is read."""
        for key, match in self._matches.items():
            if key.expression or (key.condition and not key.only_if):
                condition = f"1 = 0 AND ({key.condition or '1 = 1'}\n)"
                with self._following(key), match.fetch(condition) as found:
                    list(found)
        for table, condition, _ in self._plan.wanted.rows:
            try:
                with self.rows[table].fetch(f"1 = 0 AND ({condition}\n)") as found:
                    list(found)
            except DatabaseError as error:
                raise QueryError(
                    f"the condition of {option('--whole')} {self._plan.label(table)} fails: {error}"
                ) from error

    def descend(self) -> None:
        """Add the children of the rows so far. Those that come later bring none."""
        # Uncapped, the children of a row are all of its attached rows too.
        role = ATTACHED if self._plan.wanted.max_children is None else CHILDREN
        self._follow(lambda table: [_Step(key, role) for key in self._plan.down[table]])

    def complete(self) -> None:
        plan = self._plan

        def outward(table: Table) -> list[_Step]:
            parents = [_Step(key, PARENTS) for key in plan.up[table]]
            return [*parents, *(_Step(key, ATTACHED) for key in plan.attached[table])]

        for table in filter(plan.reasons.__contains__, plan.wanted.whole):
            self._fetch(table, "1 = 1", option("--whole"), route=WHOLE)
        for table, condition, _ in plan.wanted.rows:
            self._fetch(table, f"({condition}\n)", option("--whole"))
        self._grown = dict.fromkeys(table for table, rows in self.rows.items() if rows.blocks)
        self._follow(outward)
        once = [_Step(key, ATTACHED) for key in plan.attached_once]
        for step, blocks in [(step, self._unfollowed(step)) for step in once]:
            self._add_children(step, blocks, recursing=False)
        self._follow(outward)
        for key, doubtful in self._doubtful.items():
            if key.family in (None, key.parent) and key not in plan.wanted.found:
                self._find_orphans(key, doubtful)
        self._asked.clear()

    def _follow(self, steps_from: Callable[[Table], Sequence[_Step]]) -> None:
        """Take these steps from every row, and from the rows that they bring, until none is new.

        Costly steps wait for the cheap ones. A scan then serves more values at once, and the
        parents of a composite key have often come by another key meanwhile.
        """
        waiting: list[dict[_Step, None]] = [{}, {}, {}]  # by cost
        while True:
            for step in chain.from_iterable(map(steps_from, self._grown)):
                scans = step.role != PARENTS and self._matches[step.key].scans
                waiting[2 if scans else int(len(step.key.columns) > 1)][step] = None
            self._grown = {}
            if not (cheapest := next(filter(None, waiting), None)):
                return
            del cheapest[step := next(iter(cheapest))]
            if blocks := self._unfollowed(step):
                recursing = self._recurses(step.key, upward=step.role == PARENTS)
                add = self._add_parents if step.role == PARENTS else self._add_children
                add(step, blocks, recursing=recursing)

    def _unfollowed(self, step: _Step) -> list[Block]:
        """The rows from which the step is yet to be taken. They now count as followed."""
        rows, done = self.rows[step.start], self._followed[step]
        self._followed[step] = len(rows.blocks)
        if step.role != PARENTS:
            return rows.blocks[done:]
        pairs = zip(rows.blocks[done:], rows.routes[done:], strict=True)
        came_down = _Step(step.key, ATTACHED)  # so their parents are held
        return [block for block, route in pairs if route != came_down]

    @contextmanager
    def _following(self, key: ForeignKey) -> Iterator[None]:
        self._key = key
        try:
            yield
        except DatabaseError as error:
            if (
                (key.declared and not key.condition)
                or (self.count and hides_values())
                or error.code[:2] in _NOT_THE_LINKS_FAULT
            ):
                raise
            flag = "--link" if key in self._plan.keys else "--attach"
            raise QueryError(
                f"{option(flag)} {self._plan.describe(key)} cannot be followed: {error}\n"
                "Check its condition, and that its columns can be compared."
            ) from error
        finally:
            self._key = None

    def _add_children(self, step: _Step, parents: Sequence[Block], *, recursing: bool) -> None:
        key = step.key
        child, parent, match = self.rows[key.child], self.rows[key.parent], self._matches[key]
        cap = self._plan.wanted.max_children if step.role == CHILDREN else None
        recursing = recursing and parent.info.collations.keys().isdisjoint(key.parent_columns)
        cause, size = self._plan.describe(key), _VALUES_A_SCAN if match.scans else _VALUES_AT_ONCE
        batches: Iterable[list[Value]]
        if match.is_exact and cap is None:
            runs = sorted_runs(parent.numbers(c, key.parent_columns) for c in self._cells(parents))
            some = chain.from_iterable(in_batches(run, size) for run in runs)
            batches = map(parent.numbering(key.parent_columns).values, some)
        else:
            values = (parent.values(cells, key.parent_columns) for cells in self._cells(parents))
            asked = None if match.is_exact else self._asked[step]
            batches = batched(self._new(values, adding_to=asked), size)
        with self._following(key):
            for batch in batches:
                sought = set() if match.is_exact and cap is None else set(batch)
                for condition in match.conditions(batch):
                    if cap is not None and not isinstance(match, IdsMatch):
                        salt = f"{self._seed}:{key.as_link(self._plan.label)}:"
                        children = lowest_children(match, condition, sought, cap, salt)
                        self._add(key.child, children, cause)
                    elif recursing:
                        self._fetch(
                            key.child, child.where.recursive(condition, key, upward=False), cause
                        )
                    elif match.is_exact:
                        self._fetch(key.child, condition, cause, route=step)
                    else:
                        with match.fetch(condition) as found:
                            found = match.among(found, sought)
                            self._add(key.child, child.identified(found), cause)

    def _add_parents(self, step: _Step, children: Sequence[Block], *, recursing: bool) -> None:
        key, parent = step.key, self.rows[step.key.parent]
        is_numbered = self._matches[key].is_exact and key.parent not in self._plan.wanted.skipped
        add = self._add_parents_by_numbers if is_numbered else self._add_parents_by_literals
        scans = not (key.declared or parent.is_indexed_by(key.parent_columns))

        def fetch(values: Sequence[Value]) -> int:
            """Return how many of the values are known to have found their row."""
            if key.parent in self._plan.wanted.skipped:
                self._refuse_to_skip(key, values)
                return 0
            found, route = 0, step if is_numbered and not recursing else None
            for sql in parent.where.having(
                key.parent_columns, values, overlap=key.temporal, scans=scans
            ):
                wider = parent.where.recursive(sql, key, upward=True) if recursing else sql
                found += self._fetch(key.parent, wider, self._plan.describe(key), route)
            return 0 if recursing else found

        with self._following(key):
            for doubtful in add(
                step, children, fetch, _VALUES_A_SCAN if scans else _VALUES_AT_ONCE
            ):
                new = [doubtful[index] for index in self._asked[step].add(encoded_values(doubtful))]
                self._doubtful[key] += [Block(transposed(new), self.spool)] if new else []

    def _add_parents_by_numbers(
        self, step: _Step, children: Sequence[Block], fetch: _Fetch, size: int
    ) -> Iterator[list[Value]]:
        """Yield the values that may have no parent."""
        key, match = step.key, self._matches[step.key]
        numbering = match.child.numbering(key.columns)

        def lacking(numbers: Sequence[int]) -> list[int]:
            held = match.parent.held(key.parent_columns, as_numbers=True)
            return list(map(numbers.__getitem__, held.lacking(numbers)) if held else numbers)

        for run in sorted_runs(map(match.parent_numbers, self._cells(children))):
            for batch in in_batches(lacking(run), size):
                if fetch(numbering.values(batch)) < len(batch) and (left := lacking(batch)):
                    literals = map(match.child.literals_of, key.columns, numbering.texts(left))
                    yield list(zip(*literals, strict=True))

    def _add_parents_by_literals(
        self, step: _Step, children: Sequence[Block], fetch: _Fetch, size: int
    ) -> Iterator[list[Value]]:
        """Yield the values that may have no parent."""
        key, match, given = step.key, self._matches[step.key], set[object]()
        runs = (match.parent_values(cells, given) for cells in self._cells(children))
        is_unique = key.parent_columns in match.parent.info.keys
        held = [match.parent.held(key.parent_columns)] if is_unique else []
        for batch in batched(self._new(runs, unless_in=[*held, self._asked[step]]), size):
            fetch(values := list(dict.fromkeys(batch)))
            yield values

    def _cells(self, blocks: Iterable[Block]) -> Iterator[Cells]:
        for block in blocks:
            self.heartbeat()
            yield block.cells()

    def _new(
        self,
        runs: Iterable[Sequence[Value]],
        *,
        unless_in: Sequence[KeySet] = (),
        adding_to: KeySet | None = None,
    ) -> Iterator[Value]:
        """The values that none of these sets has. One with a NULL refers to nothing."""
        for run in runs:
            values = [value for value in run if "NULL" not in value]
            for known in filter(None, unless_in):
                values = _lacking(known, values)
            if adding_to is not None:
                values = [values[index] for index in adding_to.add(encoded_values(values))]
            yield from values

    def _refuse_to_skip(self, key: ForeignKey, values: Sequence[Value]) -> None:
        label = self._plan.label
        if key.declared or self.rows[key.parent].matches(key, values):
            raise UsageError(
                f"{option('--skip')} {label(key.parent)} cannot be left empty: rows of "
                f"{label(key.child)} need it, by {self._plan.describe(key)}. Skip "
                f"{label(key.child)} too, or neither."
            )

    def _recurses(self, key: ForeignKey, *, upward: bool) -> bool:
        """Whether to follow a self reference by a recursive query in this round.

        Two in a row would be quadratic, as the second restarts from every row of the first.
        """
        self._rounds[key, upward] += 1
        is_plain = type(self._matches[key]) is Match and not (key.temporal or key.condition)
        is_due = self._rounds[key, upward] % _RECURSE_EVERY == 0
        return key.child == key.parent and is_plain and is_due

    def _fetch(self, table: Table, condition: str, cause: str, route: object = None) -> int:
        """Return how many rows were found, new or not. A `route` brings no row twice."""
        rows, total = self.rows[table], 0
        with rows.fetch(condition) as found:
            if route is None or not rows.is_found_again:
                return self._add(table, rows.identified(found), cause)
            for cells in found:
                total += len(cells[0])
                self._count(table, rows.add_by_route(cells, route), cause)
        return total

    def _find_orphans(self, key: ForeignKey, doubtful: Sequence[Block]) -> None:
        for block in doubtful:
            self.heartbeat()
            values = list(zip(*block.cells(), strict=True))
            for table in self._plan.schema.family(key.family) if key.family else [key.parent]:
                values = _lacking(self.rows[table].held(key.parent_columns), values)
                if matched := self.rows[table].matches(key, values):
                    self.inexact.add(key)
                    values = [value for value in values if value not in matched]
            if values:
                number, first = self.orphans.get(key, (0, values[0]))
                self.orphans[key] = Orphans(number + len(values), min(first, *values))

    def _add(self, table: Table, found: Iterable[tuple[Sequence[Key], Cells]], cause: str) -> int:
        """Return how many rows were found, new or not."""
        total = 0
        for identities, cells in found:
            total += len(identities)
            self._count(table, self.rows[table].add(identities, cells), cause)
        return total

    def _count(self, table: Table, new: int, cause: str) -> None:
        label = self._plan.label(table)
        if new:
            self._grown[table] = None
            self.count += new
        if new and self._key:
            self.added[table, self._key] += new
        if self.count > self._max_rows:
            raise LimitError(
                f"the subset passed {self._max_rows:,} rows while {cause} was adding to {label}. "
                f"Lower {option('-k')}, set {option('--max-children')}, or raise "
                f"{option('--max-rows')}."
            )
        self._monitor.at_table(label, self.count)


def _lacking(known: KeySet, values: list[Value]) -> list[Value]:
    indexes = known.lacking(encoded_values(values))
    return values if len(indexes) == len(values) else list(map(values.__getitem__, indexes))
