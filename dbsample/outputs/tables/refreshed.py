"""The table of `--since`: its last record, and the exchange of some of its rows for new ones."""

import json
from collections.abc import Sequence
from dataclasses import replace

from dbsample.catalog.history import History
from dbsample.catalog.migrations import RUNS, VERSION
from dbsample.catalog.record import Record
from dbsample.common.errors import OutputError
from dbsample.data.frame import Frame
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.target import Target
from dbsample.outputs import files
from dbsample.outputs.origin import Origin
from dbsample.outputs.tables import matching
from dbsample.outputs.tables.output import TableOutput

START_OVER = "To start over with a full scan, run it once with --if-exists replace."


class ConcurrentRefresh(Exception):
    """Another run has changed the table since `check`."""


class RefreshedTable(TableOutput):
    last: Record | None = None  # what `check` found to go on from; None for a first run

    @property
    def table(self) -> Table:
        assert self._plan
        return self._plan.table

    def refusal(self, why: str) -> OutputError:
        return OutputError(f'table "{self.to.into}" cannot be refreshed: {why}. {START_OVER}')

    def exchange(
        self, leaving: Sequence[int], frame: Frame, order: int, record: Record, origin: Origin
    ) -> None:
        """Delete the rows at the places `leaving`, by the column `order`, and add the frame's."""
        former = self.last
        try:
            with self._open() as (target, history):
                plan = self._make_plan(target, history)
                if self.last != former:
                    raise ConcurrentRefresh
                self._guard(target, plan, origin)
                if not former:
                    with self._creating(target, history, plan, frame, record):
                        return
                try:
                    columns = matching.fitted(target, plan, frame, self._monitor.notify)
                except OutputError as error:
                    raise OutputError(f"{error} {START_OVER}") from None
                with target.atomic():
                    target.delete_at(plan.table, [c.name for c in columns], order, leaving)
                    target.load(plan.table, columns)
                    history.add(replace(record, action="refresh", mark=former.mark))
                    self._check_recorded(history)
        except files.CreatedMeanwhile:
            raise ConcurrentRefresh from None

    def _check_recorded(self, history: History) -> None:
        if history.denied:
            raise OutputError(
                f"--since keeps its place in {RUNS}, which cannot be used: {history.denied}\n"
                f"Get the rights to {RUNS} and {VERSION}, or name another schema in --into."
            )

    def _make_plan(self, target: Target, history: History) -> matching.TablePlan:
        history.prepare(create=False)
        self._check_recorded(history)
        self.last = None
        if self.to.if_exists == "replace" or not target.has(history.table):
            return super()._make_plan(target, history)
        plan = matching.plan(target, history.table, "append")
        if not (last := history.last):
            raise OutputError(
                f"table {plan.table} exists, and {RUNS} does not show dbsample to have made it. "
                "Choose another name, or destroy its rows once with --if-exists replace --force."
            )
        if last.since is None:
            raise self.refusal("it was last written without --since")
        made = target.dialect.column_names([name for name, _ in json.loads(last.column_types)])
        if made != [c.name for c in plan.existing_columns or () if not c.invisible]:
            raise self.refusal("its columns were altered")
        [[count]] = target.query(f"SELECT count(*) FROM {target.dialect.table_sql(plan.table)}")
        if int(count) != last.rows_sampled:
            raise self.refusal(f"it has {int(count):,} rows, where {last.rows_sampled:,} were left")
        self.last = last
        return plan
