"""The masking step of a run."""

import os
import secrets
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

from dbsample.api.mask_database import MaskDatabase
from dbsample.api.mask_refusals import without_the_row
from dbsample.common.errors import OutputError, UsageError
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete, Monitor
from dbsample.data.frame import Column, Frame
from dbsample.data.spool import Spool
from dbsample.engines.base.capabilities import DerivedQueries
from dbsample.engines.base.connection import DatabaseError
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.source import Source
from dbsample.masking.applying import Applier
from dbsample.masking.decisions import as_a_flag
from dbsample.masking.keys import MaskKey
from dbsample.masking.leaks.check import rehearse
from dbsample.masking.masker import Masker
from dbsample.masking.notes import Notes
from dbsample.masking.review import Review
from dbsample.masking.shapes import Join, Shape
from dbsample.methods.job import Group, Job
from dbsample.options.masks import (
    ALL,
    DECIDERS,
    KEEP,
    KEY_VARIABLE,
    MAX_RULES,
    NEW,
    masks_of,
    rule_name,
)
from dbsample.options.recipe_files import MaskLine
from dbsample.options.request import Request
from dbsample.options.subset import SubsetRequest
from dbsample.sql.literals import HIDDEN

if TYPE_CHECKING:
    from dbsample.subsets.closure import Closure
    from dbsample.subsets.plan import SubsetPlan
    from dbsample.subsets.rows import TableRows

Frames = dict[Table | None, Frame]

_SHORTEST_KEY = 12
_FIRST_ROWS = 1000


class Masking:
    """Plan it before the scan, and apply it to the drawn rows."""

    masker: Masker[Table | None]

    def __init__(self, request: Request, monitor: Monitor) -> None:
        self._request, self._monitor, self._notify = request, monitor, monitor.notify
        given = request.mask_key or os.environ.get(KEY_VARIABLE)
        self.has_key = bool(given)
        self._key = MaskKey(os.fsencode(given) if given else secrets.token_bytes(32))
        self.database = MaskDatabase(monitor)
        self._first_rows: Frames | None = None  # by which a dry run decides
        self._in_the_weights: Sequence[str] = ()  # the columns that a sample's weights come from
        self._unwritten: Collection[str] = ()  # of a sample's columns
        self._tables: Collection[Table | None] = ()
        if given and len(given) < _SHORTEST_KEY:
            self._refuse_or_warn_of_a_short_key()
        for mask in request.masks:
            if str(mask.rule).startswith("const:") and " WHERE " in str(mask.rule):
                self._notify(
                    f"all that follows const: is the value for {mask.named}, in every row. For "
                    f"some rows only, write '{mask.named} WHERE ...=const:VALUE'"
                )

    def _refuse_or_warn_of_a_short_key(self) -> None:
        name = "mask_key" if self._request.mask_key else KEY_VARIABLE
        fault = (
            f"{name} is short enough to be guessed, and whoever has it can undo masks. Use "
            f"{_SHORTEST_KEY} characters or more, as from: openssl rand -hex 16"
        )
        if any(mask.rule in (ALL, NEW + ALL) for mask in self._request.masks):
            raise UsageError(fault)
        self._notify(Incomplete(fault))

    def plan_sample(
        self, source: Source, job: Job, earlier: Mapping[str, str] | None = None
    ) -> None:
        """`earlier` has the rules of the rows that a table already holds."""
        names = job.scan.names
        self._unwritten = set(names) - {names[n] for n in job.written if n < len(names)}
        if self._request.weight_column:
            self._in_the_weights = [names[index] for index in job.ranking.columns]
        self._plan(self.database.sample_shapes(source, job), [], earlier and _repeatable(earlier))

    def plan_subset(self, source: Source, plan: "SubsetPlan", closure: "Closure") -> None:
        if isinstance(self._request, SubsetRequest) and self._request.dry_run:
            decides = self._request.save_recipe or self._request.mask_strict
            decides = decides or any(mask.rule in DECIDERS for mask in self._request.masks)
            tables = plan.reasons if decides else ()
            self._first_rows = {table: _first_of_a_table(closure.rows[table]) for table in tables}
        self._plan(*self.database.subset_shapes(source, plan, closure))

    def rehearse(self, source: Source, job: Job) -> None:
        """The dry run of a sample, which decides by the query's first rows."""
        self._first_rows = {}
        self.plan_sample(source, job)
        self._first_rows[None] = _first_of_a_query(job)
        self.apply({}, None)
        self.finish()

    def _plan(
        self,
        shapes: Mapping[Table | None, Shape],
        joins: Sequence[Join[Table | None]],
        earlier: Mapping[str, str] | None = None,
    ) -> None:
        self.masker = Masker(
            self._request.masks,
            self._key,
            shapes,
            joins,
            strict=self._request.mask_strict,
            only_saves=self._first_rows is not None and bool(self._request.save_recipe),
            earlier=None if earlier is None else masks_of(earlier),
        )
        self.database.check_conditions(self.masker)

    def apply(self, frames: Frames, spool: Spool | None) -> Frames:
        if not self.has_key:
            self._notify(
                f"{KEY_VARIABLE} is not set, so a random key is used, and no other run will match"
            )
        seen = frames if self._first_rows is None else self._first_rows
        self._tables = {table for table, frame in seen.items() if frame.length} or {
            table for table, shape in self.masker.shapes.items() if shape.gets_rows
        }
        self.masker.choose(seen, spool, for_review=bool(self._request.save_recipe))
        self._check_weights()
        if self._first_rows and self.masker.is_automatic:
            rehearse(self.masker, self._first_rows, self._monitor)
        self.applier = Applier(self.masker)
        return self.database.masked_to_fit(frames, lambda some: self.applier.apply(some, spool))

    def _check_weights(self) -> None:
        for name in filter(self.masks_column, self._in_the_weights):
            fault = (
                f"{option('--weight-column')} gives away the masked column {name}, from which the "
                f"weights come. Drop it, or pass {option('--mask')} {name}=keep"
            )
            if self.masker.deciders.get((None, name)) == ALL:
                raise UsageError(f"{fault}.")
            self._notify(Incomplete(fault))

    def finish(self) -> None:
        """Tell what was decided, once nothing more can change it."""
        review = Review(self.masker, self._tables)
        idle = review.idle_rules(self.applier.changed) if self._first_rows is None else ()
        places = [
            p
            for p in self.masker.treatments
            if p[0] in self._tables and p[1] not in self._unwritten
        ]
        notes = Notes(self.masker, places, saves_a_recipe=bool(self._request.save_recipe))
        for note in [*idle, *notes, *self.applier.notes]:
            self._notify(note)
        if self._partly_seen and (self.masker.is_automatic or self._request.save_recipe):
            self._notify(
                f"a dry run looks at the first {_FIRST_ROWS:,} rows of a table, so a real one may "
                "find other values, paths and keys"
            )

    @property
    def _partly_seen(self) -> set[Table | None]:
        frames = (self._first_rows or {}).items()
        return {table for table, frame in frames if frame.length == _FIRST_ROWS}

    def masks_column(self, name: str) -> bool:
        treatment = self.masker.treatments.get((None, name))
        return bool(treatment and treatment.masks)

    def keeps_objects(self, table: Table, name: str) -> bool:
        """Whether the large objects that a column names are copied. No rule looks into them."""
        treatment, label = self.masker.treatments[table, name], self.masker.label((table, name))
        is_kept = self.masker.is_kept((table, name))
        if not (is_kept or (treatment.is_given() and treatment.masks)):
            self._notify(
                Incomplete(
                    f"the large objects of {label} are left out, as they cannot be masked. To copy "
                    f"them as they are, pass --mask {label}=keep"
                )
            )
        return is_kept

    def groups(self, groups: Sequence[Group], columns: Sequence[Column]) -> list[Group]:
        """The groups, with their values masked as they are in the sample's rows."""
        labels = []
        for index, column in enumerate(columns):
            texts = [group.values[index] for group in groups]
            labels.append(self.applier.labels(None, replace(column, texts=texts, objects=None)))
        return [
            group._replace(values=v)
            for group, v in zip(groups, zip(*labels, strict=True), strict=True)
        ]

    @property
    def rules(self) -> dict[str, str]:
        """The rules that were given, and the rules that followed from them or from auto."""
        return self.masker.rules

    @property
    def for_a_recipe(self) -> list[MaskLine]:
        """A line for each column and path."""
        if any(callable(mask.rule) for mask in self._request.masks):
            raise UsageError("a function cannot be saved in a recipe: drop save_recipe.")
        lines = Review(self.masker, self._tables).recipe_lines(self._partly_seen)
        if len(lines) <= MAX_RULES:
            return lines
        self._notify(
            Incomplete(f"a recipe holds {MAX_RULES:,} masks, so it has only those that you gave")
        )
        return [MaskLine(mask.target, rule_name(mask.rule)) for mask in self._request.masks]

    def spells_out(self, source: Source, job: Job, earlier: Mapping[str, str]) -> bool:
        """Whether this is a saved recipe that has just the masks of a table's earlier rows."""
        if not any(str(mask.rule).startswith(NEW) for mask in self._request.masks):
            return False
        self.plan_sample(source, job)
        ours, theirs = (
            {t: r for t, r in each.items() if r != KEEP} for each in (self.rules, earlier)
        )
        return ours == theirs

    def fingerprints(self, query: object) -> dict[str, str]:
        """Hashes by which --since tells whether the masks have changed since its last run."""
        digest = self._key.purpose("fingerprint").digest
        rules = sorted((mask.target, rule_name(mask.rule)) for mask in self._request.masks)
        parts = {"key": "", "rules": rules, "query": query}
        return {name: digest(repr(part))[:6].hex() for name, part in parts.items()}

    @contextmanager
    def naming_rules(self) -> Iterator[None]:
        """If the target refuses a row within the block, name the masks as a likely cause."""
        try:
            yield
        except OutputError as error:
            if not (isinstance(error.__cause__, DatabaseError) and hasattr(self, "masker")):
                raise
            rules = [as_a_flag(target, rule) for target, rule in self.rules.items() if rule != KEEP]
            said = str(error.__cause__).lower()
            ranked = sorted(
                rules, key=lambda r: -sum(p in said for p in r.lower().partition("=")[0].split("."))
            )
            hint = f"\nA mask may be the cause, the likeliest first: {', '.join(ranked[:8])}"
            raise OutputError(without_the_row(error) + (hint if rules else "")) from None


def _repeatable(rules: Mapping[str, str]) -> dict[str, str]:
    """Without the functions and the conditions with hidden values, which each run is given."""
    return {
        target: rule
        for target, rule in rules.items()
        if not (rule.startswith("function") or HIDDEN in target.partition(" WHERE ")[2])
    }


def _first_of_a_query(job: Job) -> Frame:
    """A server cannot always be stopped within a result, so it is given the limit if it can be."""
    scan, sql = job.scan, f"SELECT * FROM {job.renamed_sql} LIMIT {_FIRST_ROWS}"
    can_limit = isinstance(scan, DerivedQueries) and scan.knows_types
    with job.queries.derived(sql, len(scan.names)) if can_limit else nullcontext(scan) as first:
        frame = first.frame(list(first.rows() if can_limit else islice(first.rows(), _FIRST_ROWS)))
    named = zip(frame.columns, scan.names, strict=False)
    return replace(frame, columns=[replace(column, name=name) for column, name in named])


def _first_of_a_table(table: "TableRows") -> Frame:
    names = table.info.columns
    sql = f"SELECT {table.where.listed(names)} FROM {table.name} LIMIT {_FIRST_ROWS}"
    columns: list[list[object]] = [[] for _ in names]
    with table.scan.cells(sql, len(names)) as runs:
        for run in runs:
            for column, cells in zip(columns, run, strict=True):
                column += cells
    return table.scan.filled(table.empty, columns, len(columns[0]))
