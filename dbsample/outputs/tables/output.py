"""Writing a sample to a table, with its catalog record, and never over someone else's table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import Any

from dbsample.catalog.history import History, new_mark
from dbsample.catalog.migrations import RUNS, VERSION
from dbsample.catalog.record import Record
from dbsample.common.errors import OutputError, UsageError
from dbsample.common.messages import option
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Frame
from dbsample.engines.base.address import Address
from dbsample.engines.base.target import Target
from dbsample.outputs.destinations import ToTable
from dbsample.outputs.origin import Origin
from dbsample.outputs.tables import counting, functions, matching
from dbsample.outputs.tables.targets import Rollback, find_target, open_target
from dbsample.outputs.writing import Writing


class TableOutput:
    def __init__(self, to: ToTable, source: Address, monitor: Monitor) -> None:
        self.to = to
        self.address = find_target(to.db, source)
        self._monitor = monitor
        self._plan: matching.TablePlan | None = None
        self._refusal: OutputError | None = None
        self._holds_masked_rows = False
        self._is_ours = False
        self._last_history: History | None = None

    def check(self) -> None:
        """Find out now, and not after the scan, whether the table can be written."""
        with suppress(Rollback), self.open_target() as target:
            self._plan = self._make_plan(target, self._history(target))
            if not self._plan.appending:
                target.check_create(self._plan.table)
            source = self._plan.database if self.to.db is None else None
            self._check_confined(target, self._plan, source)
            raise Rollback

    def check_masked(self, *, masked: bool) -> None:
        if self._holds_masked_rows and not masked:
            raise OutputError(
                f'table "{self.to.into}" holds masked rows, so real ones are not added to it. '
                f"Give the same {option('--mask')}, or choose another name."
            )

    def check_query(self, names: Sequence[str], origin: Origin) -> None:
        """The checks that need the prepared query."""
        if not (plan := self._plan):
            return
        if self._must_ask_target(plan, origin):
            with suppress(Rollback), self.open_target() as target:
                self._guard(target, plan, origin)
                raise Rollback
        else:
            self._refuse(plan, origin, reaches_source=plan.database == origin.database)
        plan.check_columns(names)

    def stage(
        self, target: Target, frame: Frame, record: Record, origin: Origin, writing: Writing
    ) -> Callable[[], None] | None:
        """Fill a new table, which appears with the commit; or return what appends."""
        history = self._history(target)
        plan = self._make_plan(target, history)
        self._guard(target, plan, origin)
        self.check_masked(masked=bool(record.mask))
        self._last_history = history
        if not plan.appending:
            writing.until_commit(self._creating(target, history, plan, frame, record))
            return None
        columns = matching.fitted(target, plan, frame, self._monitor.notify)
        recording = not self.to.no_record and history.prepare()

        def append() -> None:
            with matching.naming_triggers(target, [plan.table]) as triggers:
                added = {plan.table: frame.length} if triggers else {}
                with counting.adding(target, added, self._monitor.notify):
                    target.load(plan.table, columns)
            if recording:
                mark = history.last.mark if history.last else None
                history.add(replace(record, action="append", mark=mark))

        return append

    def note_if_unrecorded(self) -> None:
        history = self._last_history
        if history and history.denied and not self.to.no_record:
            self._monitor.notify(
                f"table {history.table} is written, but not recorded in {RUNS}: {history.denied}\n"
                f"Get the rights to {RUNS} and {VERSION}, or pass --no-record."
            )

    @contextmanager
    def _creating(
        self,
        target: Target,
        history: History,
        plan: matching.TablePlan,
        frame: Frame,
        record: Record,
    ) -> Iterator[None]:
        columns = matching.mapped(target, plan, frame, self._monitor.notify)
        mark, comment = (None, "") if self.to.no_record else new_mark()
        replacing = plan.existing_columns is not None
        record = replace(record, action="replace" if replacing else "create", mark=mark)
        with ExitStack() as stack:
            stack.callback(history.resolve_pending)
            stack.enter_context(target.creating(plan.table, columns, comment, replacing=replacing))
            if mark and history.prepare():
                history.add(record, pending=target.ddl_commits)
            self._check_recorded(history)
            yield

    def _check_recorded(self, history: History) -> None:
        """Raise if the table may not go without its record."""

    def _make_plan(self, target: Target, history: History) -> matching.TablePlan:
        plan = matching.plan(target, history.table, self.to.if_exists)
        self._refusal, self._is_ours = None, bool(history.last)
        self._holds_masked_rows = bool(plan.appending and history.last and history.last.mask)
        if plan.existing_columns is not None and self._replaces_only_ours() and not history.last:
            unread = f" ({history.denied})" if history.denied else ""
            self._refusal = OutputError(
                f"table {plan.table} is not one that {RUNS} shows dbsample to have made{unread}, "
                f"so it is not replaced. Choose another name, or pass {option('--force')} to "
                "destroy its rows."
            )
        return plan

    def _replaces_only_ours(self) -> bool:
        return self.to.if_exists == "replace" and not self.to.force

    def _must_ask_target(self, plan: matching.TablePlan, origin: Origin) -> bool:
        """Whether only the target can tell how it is tied to the source, and can be asked now.

        A file or a connection that the scan is using cannot. `stage` asks it in any case.
        """
        if self.to.db is None or plan.existing_columns is None or self.address.path:
            return False
        return self.address.handle is None or plan.database != origin.database

    def _guard(self, target: Target, plan: matching.TablePlan, origin: Origin) -> None:
        reaches_source = target.reaches(origin.database)
        if (reaches_source or self.to.db is None) and not plan.is_among(origin.tables):
            self._check_no_function_reads(target, plan, origin)
        self._refuse(plan, origin, reaches_source=reaches_source)
        self._check_confined(target, plan, origin.database)

    def _check_no_function_reads(
        self, target: Target, plan: matching.TablePlan, origin: Origin
    ) -> None:
        if plan.existing_columns is None or self._is_ours:
            return
        if name := functions.reading(target, origin.sql, plan.table, or_unknown=not plan.appending):
            raise OutputError(
                f"the query uses {name}, which may read table {plan.table}, so the "
                f"sample may not be written to it. Choose another name for {option('--into')}."
            )

    def _check_confined(self, target: Target, plan: matching.TablePlan, source: object) -> None:
        if plan.existing_columns is not None and not (plan.dependent or self._refusal):
            deleting = not plan.appending or bool(self.to.since)
            target.check_confined([plan.table], source, deleting=deleting)

    def _refuse(self, plan: matching.TablePlan, origin: Origin, *, reaches_source: bool) -> None:
        """Refuse to overwrite what is not ours. Refusals that --force cannot lift come first."""
        if (reaches_source or self.to.db is None) and plan.is_among(origin.tables):
            raise OutputError(
                f"the query reads table {plan.table}, so the sample may not be written to it. "
                f"Choose another name for {option('--into')}."
            )
        if plan.dependent:
            raise OutputError(
                f"table {plan.dependent} depends on {plan.table}, so that is not replaced. Choose "
                f"another name for {option('--into')}."
            )
        if self._refusal:
            raise self._refusal

    def begin(self, writing: Writing, names: Sequence[str]) -> Target:
        """Open the session in which these tables are written."""
        what = ", ".join(f'table "{name}"' for name in names)
        return writing.add_database(self.open_target(), f"{what} in {self.address.label}")

    def open_target(self) -> AbstractContextManager[Target]:
        what, may_create = f'table "{self.to.into}"', self.to.db is not None
        return open_target(self.address, self._monitor, what, may_create=may_create)

    def _history(self, target: Target) -> History:
        table = matching.locate(target, self.to.into)
        if table.name.lower() in (RUNS, VERSION):
            raise UsageError(
                f"{table} is dbsample's catalog: choose another name for {option('--into')}."
            )
        history = History(target, table)
        if not self.to.no_record or (self._replaces_only_ours() and target.has(table)):
            history.read()
        return history


def add_tables(
    writing: Writing, frames: Mapping[TableOutput, Frame], manifest: dict[str, Any], origin: Origin
) -> None:
    """Fill tables of one database, all or none."""
    target = next(iter(frames)).begin(writing, [output.to.into for output in frames])
    if len(frames) > 1:  # one by one, two runs could each hold what the other waits for
        target.lock_all([matching.locate(target, output.to.into) for output in frames])
    appends = []
    for output, frame in frames.items():
        record = Record.of(manifest, frame, origin.inputs.address.stable_label)
        record = replace(record, rows_sampled=frame.length)
        appends.append(output.stage(target, frame, record, origin, writing))
    if any(appends):
        writing.until_commit(target.atomic())
    for append in filter(None, appends):
        append()
