"""The steps of masking that need the source: before its scan, after it, and after the masks."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from itertools import count
from typing import TYPE_CHECKING

from dbsample.api import mask_shapes
from dbsample.api.mask_conditions import Condition, Rows
from dbsample.api.mask_constraints import Breach, TableCheck
from dbsample.api.mask_keys import add_respellings, follow_partial_links
from dbsample.api.mask_vectors import Vectors
from dbsample.common.errors import OutputError, some_of
from dbsample.common.monitor import Incomplete, Monitor
from dbsample.data.frame import Column, Frame
from dbsample.data.spool import Spool
from dbsample.data.types import Kind
from dbsample.engines.base.capabilities import Inspectable
from dbsample.engines.base.constraints import PARTITIONS, Constraints, Evaluator
from dbsample.engines.base.definitions import Definitions
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.engines.base.source import Source
from dbsample.masking.masker import Masker
from dbsample.masking.shapes import Join, Shape
from dbsample.masking.spreading import key_groups
from dbsample.methods.job import Job
from dbsample.options.masks import Rule

if TYPE_CHECKING:
    from dbsample.subsets.closure import Closure
    from dbsample.subsets.copying import TableCopy
    from dbsample.subsets.plan import SubsetPlan

Frames = dict[Table | None, Frame]
Connect = Callable[[], AbstractContextManager[Source]]
Place = tuple[Table | None, str]
Shapes = dict[Table | None, Shape]


_NAMED = 20


class MaskDatabase:
    """Its methods are in the order of their use."""

    _connect: Connect  # for a second session, as the first ends before any row is masked

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._can_judge = False  # until rows are read from an engine that has an evaluator
        self._constraints: Mapping[Table | None, Constraints] = {}
        self._definitions: Definitions | None = None  # of a subset whose constraints are copied
        self._refused: set[Place] = set()
        self._spool: Spool | None = None
        self._partial_links: Sequence[ForeignKey] = ()
        self._faults: list[str] = []
        self._judged: dict[Place, Column] = {}

    def sample_shapes(self, source: Source, job: Job) -> Shapes:
        shape, constraints = mask_shapes.sample_shape(source, job)
        self._dialect, self._constraints = source.dialect, {None: constraints}
        self._sampled = job.statement.table[-1].text if job.statement.table else "the query"
        self._is_inspectable = isinstance(source, Inspectable)
        self._rows_of: Callable[[Table | None], Rows] = lambda _: _sampled_rows(job)
        return {None: shape}

    def subset_shapes(
        self, source: Source, plan: "SubsetPlan", closure: "Closure"
    ) -> tuple[Shapes, list[Join[Table | None]]]:
        def rows_of(table: Table | None) -> Rows:
            assert table
            rows = closure.rows[table]
            return Rows(rows.scan, source.dialect, rows.info.columns, lambda _: rows.name)

        self._catalog, self._spool = Inspectable.of(source).inspector(), closure.spool
        constraints = self._catalog.constraints(plan.up)
        self._dialect, self._constraints = source.dialect, dict(constraints.items())
        self._plan, self._closure, self._rows_of = plan, closure, rows_of
        self._partial_links = mask_shapes.partial_links(plan, closure)
        shapes = mask_shapes.subset_shapes(source, plan, closure, constraints)
        return shapes, mask_shapes.subset_joins(plan, closure)

    def check_conditions(self, masker: Masker[Table | None]) -> None:
        """Before the scan."""
        self._masker, self._vectors = masker, Vectors(masker, self._monitor)
        follow_partial_links(masker, self._partial_links, self._monitor.notify)
        self._conditions: dict[tuple[Table | None, str], Condition] = {}
        for (table, name), treatment in masker.treatments.items():
            for sql in (case.condition for case in treatment.cases):
                is_copied = table is None or masker.shapes[table].is_typed
                if isinstance(sql, str) and is_copied and (table, sql) not in self._conditions:
                    label = masker.label((table, name))
                    self._conditions[table, sql] = Condition(sql, label, self._rows_of(table))

    def read_sample(self, drawn: Frame, connect: Connect) -> None:
        """Within the sample's snapshot."""
        self._connect, self._can_judge = connect, self._is_inspectable
        shape, kinds = self._masker.shapes[None], (Kind.INTEGER, Kind.UUID)
        may_be_sent = [
            column.name
            for column in drawn.columns
            if column.name in (shape.primary_key or ("id", "ID"))
            and column.type.kind in kinds
            and shape.empty.names.count(column.name) == 1
            and not self._masker.treatments[None, column.name].masks
        ]
        for (_, sql), condition in self._conditions.items():
            shape.truths[sql] = condition.truth(
                drawn, may_be_sent, is_indexed=bool(shape.primary_key)
            )

    def read_subset(
        self,
        copies: Mapping[Table, "TableCopy"],
        definitions: Definitions | None,
        connect: Connect,
    ) -> None:
        """Within the snapshot. There are no `definitions` if only another engine gets the rows."""
        self._connect, self._can_judge, self._definitions = connect, True, definitions
        shapes, plan, closure = self._masker.shapes, self._plan, self._closure
        frame_of = cache(lambda table: copies[table].frame(self._monitor))
        for (table, sql), condition in self._conditions.items():
            assert table
            key = shapes[table].primary_key if closure.rows[table].is_found_again else ()
            shapes[table].truths[sql] = condition.truth(frame_of(table), key, is_indexed=True)
        add_respellings(shapes, plan, closure, frame_of, self._dialect)
        self._vectors.guess_formulas(self._catalog, plan.reasons)

    def masked_to_fit(self, real: Frames, apply: Callable[[Frames], Frames]) -> Frames:
        """Apply the masks. One that breaks a constraint gives way to the next, if it may."""
        masked, first_rules = apply(real), self._whole_rules()
        causes: dict[Place, str] = {}

        def applied_again(before: Mapping[Place, object]) -> Frames:
            tables = {at[0] for at, rule in self._whole_rules().items() if rule != before[at]}
            return masked | apply({table: real[table] for table in real if table in tables})

        with self._evaluating() as evaluator:
            for turn in count():
                if not (found := self._first_breach(real, masked, evaluator)):
                    break
                (table, breach), before = found, self._whole_rules()
                # The columns take turns, so that a blameless one does not run out of rules.
                first = turn % len(breach.columns)
                names = [*breach.columns[first:], *breach.columns[:first]]
                movable = names if self._definitions or breach.is_of_a_type else ()
                if name := next((n for n in movable if self._gives_way(table, n, breach)), None):
                    causes[table, name], masked = breach.constraint, applied_again(before)
                else:
                    self._refuse(table, breach)
            joined = {place for group in key_groups(self._masker) for place in group}
            for place in causes if len(causes) > 1 else ():
                if place not in joined and not self._faults:  # Another may have been to blame.
                    before, rules = self._whole_rules(), self._masker.treatments[place].rules
                    rules[()] = first_rules[place] or rules[()]
                    if self._first_breach(real, trial := applied_again(before), evaluator):
                        rules[()] = before[place] or rules[()]
                    else:
                        masked = trial
        self._note_what_gave_way(causes, first_rules)
        return masked

    def finished(self, real: Frames, final: Frames) -> Frames:
        """Check the columns that have changed since `masked_to_fit`, and fill search vectors."""

        def compute(table: Table, formula: str) -> Iterator[list[str | None]]:
            return self._check_of(table).computed(formula, final[table], evaluator, self._monitor)

        with self._evaluating() as evaluator:
            while found := self._first_breach(real, final, evaluator):
                self._refuse(*found)
            known = self._constraints, self._definitions
            return self._vectors.settled(real, final, *known, compute, self._spool)

    def _gives_way(self, table: Table | None, name: str, breach: Breach) -> bool:
        """Of the user's own rules only `date` does, as it knows no partitions."""
        masker, place = self._masker, (table, name)
        if breach.constraint != PARTITIONS or masker.treatments[place].rules.get(()) != "date":
            return masker.give_way(table, name)
        for each in next((group for group in key_groups(masker) if place in group), [place]):
            masker.treatments[each].rules[()] = "shift"
        return True

    def _check_of(self, table: Table | None) -> TableCheck:
        name, shape = table.name if table else self._sampled, self._masker.shapes[table]
        return TableCheck(name, shape, self._constraints[table], self._dialect)

    def _name_of(self, table: Table | None) -> str:
        return self._masker.shapes[table].names[0] if table else self._sampled

    def _whole_rules(self) -> dict[Place, Rule | None]:
        return {place: own.rules.get(()) for place, own in self._masker.treatments.items()}

    def _note_what_gave_way(
        self, causes: Mapping[Place, str], first_rules: Mapping[Place, Rule | None]
    ) -> None:
        for place, constraint in causes.items():
            old, new = first_rules[place], self._masker.treatments[place].rules[()]
            if old != new:
                is_grave = new == "null" or self._masker.treatments[place].is_given()
                self._monitor.notify(
                    (Incomplete if is_grave else str)(
                        f"{self._masker.label(place)} would break {constraint} under the rule "
                        f"{old}, so {new} takes its place"
                    )
                )

    @contextmanager
    def _evaluating(self) -> Iterator[Callable[[], Evaluator]]:
        """It connects at its first use. The block ends in an error if it has found faults."""
        with ExitStack() as stack:

            @cache
            def evaluator() -> Evaluator:
                source = stack.enter_context(self._connect())
                stack.enter_context(source.snapshot())
                return Inspectable.of(source).inspector().evaluator()

            yield evaluator
        if self._faults:
            raise OutputError(
                f"{some_of(self._faults, _NAMED)}, so the rows would not "
                "load. Nothing was written. Choose a rule that fits (null, const:VALUE, keep), or "
                "limit this one with WHERE."
            )

    def _first_breach(
        self, real: Frames, masked: Frames, evaluator: Callable[[], Evaluator]
    ) -> tuple[Table | None, Breach] | None:
        for table, frame in masked.items() if self._can_judge else ():
            changed = {
                new.name: new
                for old, new in zip(real[table].columns, frame.columns, strict=True)
                if new is not old and new is not self._judged.get((table, new.name))
                if (table, new.name) not in self._refused
            }
            if changed and frame.length and table in self._constraints:
                check = self._check_of(table)
                if breach := check.first_breach(frame, changed, evaluator, self._monitor):
                    return table, breach
            self._judged |= {(table, name): column for name, column in changed.items()}
        return None

    def _refuse(self, table: Table | None, breach: Breach) -> None:
        """It stops the run once all are found, unless no output has the constraint."""
        masker, places = self._masker, [(table, name) for name in breach.columns]
        causes = " or ".join(
            masker.describe(place)
            if masker.treatments[place].masks
            else f"replacing the copies of masked values in {masker.label(place)}"
            for place in places
        )
        fault = f"{causes} breaks {breach.constraint} of {self._name_of(table)}"
        if self._definitions:
            self._faults.append(fault)
        else:
            self._monitor.notify(f"{fault}, so no table that has it will take these rows")
        self._refused.update(places)


def _sampled_rows(job: Job) -> Rows:
    statement, dialect, names = job.statement, job.dialect, job.scan.names

    def from_sql(wanted: Sequence[str]) -> str:
        if statement.table_sql:
            return statement.table_sql
        listed = ", ".join(f"c{names.index(name)} AS {dialect.quote(name)}" for name in wanted)
        return f"(SELECT {listed or 'c0'} FROM {job.renamed_sql}) q"

    is_running = not (job.scan.knows_types or dialect.distributed)
    return Rows(job.queries, dialect, names, from_sql, statement.condition, not is_running)
