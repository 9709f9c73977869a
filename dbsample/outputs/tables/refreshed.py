"""The table of `--since`: its last record, and the exchange of some of its rows for new ones."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dbsample.catalog.history import History
from dbsample.catalog.migrations import RUNS, VERSION
from dbsample.catalog.record import Record
from dbsample.common.errors import OutputError, marked
from dbsample.common.messages import option
from dbsample.data.frame import Frame
from dbsample.engines.base.source import Source
from dbsample.engines.base.target import Target
from dbsample.outputs.origin import Origin
from dbsample.outputs.tables import counting, matching
from dbsample.outputs.tables.output import TableOutput
from dbsample.outputs.tables.targets import reading
from dbsample.outputs.writing import Writing
from dbsample.sql.statement import Statement

START_OVER = f"To start over with a full scan, run it once with {option('--if-exists replace')}."


class ConcurrentRefresh(Exception):
    """Another run has changed the table since `check`."""


class Exchange(NamedTuple):
    leaving: Sequence[int]  # places in the order of the column of --since
    entering: Frame
    record: Record


class RefreshedTable(TableOutput):
    last: Record | None = None  # what `check` found to go on from; None for a first run

    def refusal(self, why: str) -> OutputError:
        return OutputError(f'table "{self.to.into}" cannot be refreshed: {why}. {START_OVER}')

    def exchange(
        self, writing: Writing, change: Exchange | None, order: int, origin: Origin
    ) -> Frame:
        """Prepare the change, and return all the rows that the table will have, by column `order`.

        They are read before the commit, so that a failure to read or to save them undoes it.
        """
        former = self.last
        target = self.begin(writing, [self.to.into])
        history = self._history(target)
        plan = self._make_plan(target, history)
        if self.last != former:
            raise ConcurrentRefresh
        self._guard(target, plan, origin)
        table = plan.table
        if change and not former:
            creating = self._creating(target, history, plan, change.entering, change.record)
            writing.until_commit(creating)
            table = target.while_creating(table)
        elif change and former:
            try:
                columns = matching.fitted(target, plan, change.entering, self._monitor.notify)
            except OutputError as error:
                raise OutputError(f"{marked(error)} {START_OVER}") from None
            writing.until_commit(target.atomic())
            target.delete_at(table, [c.name for c in columns], order, change.leaving)
            if counting.rows_in(target, table) > former.rows_sampled - len(change.leaving):
                raise counting.not_deleted(table)
            with counting.adding(target, {table: change.entering.length}, self._monitor.notify):
                target.load(table, columns)
            history.add(replace(change.record, action="refresh", mark=former.mark))
            self._check_recorded(history)
        with reading(target, self.address, self._monitor) as source:
            name = source.dialect.table_sql(table)
            if target.orders_ties_by_columns:
                return _read(source, f"SELECT * FROM {name} ORDER BY {order + 1}")
            return _sorted_rows(source, name, order)

    def _check_recorded(self, history: History) -> None:
        if history.denied:
            raise OutputError(
                f"{option('--since')} keeps its place in {RUNS}, which cannot be used: "
                f"{history.denied}\n"
                f"Get the rights to {RUNS} and {VERSION}, or name another schema in "
                f"{option('--into')}."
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
                "Choose another name, or destroy its rows once with "
                f"{option('--if-exists replace')} {option('--force')}."
            )
        if last.since is None:
            raise self.refusal(f"it was last written without {option('--since')}")
        made = target.dialect.column_names([name for name, _ in json.loads(last.column_types)])
        if made != [c.name for c in plan.existing_columns or () if not c.invisible]:
            raise self.refusal("its columns were altered")
        if (count := counting.rows_in(target, plan.table)) != last.rows_sampled:
            raise self.refusal(f"it has {count:,} rows, where {last.rows_sampled:,} were left")
        target.check_refresh(plan.table)
        self.last = last
        return plan


def _read(source: Source, sql: str) -> Frame:
    with source.scan(Statement(sql)) as scan:
        return scan.frame(list(scan.rows()))


def _sorted_rows(source: Source, table: str, by: int) -> Frame:
    """The server sorts only the one column, as a whole row may not fit its buffer for sorting."""
    rows = _read(source, f"SELECT * FROM {table}")
    key = source.dialect.quote(rows.names[by])
    numbered = f"SELECT {key} AS v, row_number() OVER () AS n FROM {table}"
    keys = _read(source, f"SELECT v, n FROM ({numbered}) t ORDER BY v")
    if keys.length != rows.length:
        raise OutputError(f"another program is changing table {table}: run dbsample again.")
    # The two queries may meet the rows in different orders, so rows are paired by their values.
    in_order = enumerate(keys.by_row([column.texts for column in keys.columns]))
    ranks = sorted((value or "", int(number or 0), rank) for rank, (value, number) in in_order)
    places = sorted((value or "", place) for place, value in enumerate(rows.columns[by].texts))
    paired = sorted((rank, place) for (*_, rank), (_, place) in zip(ranks, places, strict=True))
    return rows.take([place for _, place in paired])
