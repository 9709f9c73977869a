"""Getting a sample into a table, which is never one that the query reads."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace

from dbsample.address import Address
from dbsample.data.frame import Frame
from dbsample.delivery.destinations import Origin, ToTable
from dbsample.drivers.base import Fault
from dbsample.engines import ENGINES
from dbsample.errors import OutputError, UsageError
from dbsample.lookup import find_database
from dbsample.sinks import files
from dbsample.sinks.tables import writer
from dbsample.sinks.tables.base import Target
from dbsample.watch import Watch


class Undo(Exception):
    """Raised to leave a target without committing."""


class TableDelivery:
    def __init__(self, to: ToTable, origin: Origin, watch: Watch) -> None:
        self.address = origin.address if to.db is None else find_database(to.db)
        if self.address.in_memory:
            raise UsageError(
                f"{self.address.label} lives in memory, so a table there would be lost. "
                "Write a file with -o, or name another database with --into-db."
            )
        ENGINES[self.address.engine].target()  # which may be missing
        self._to = to
        self._origin = origin
        self._watch = watch
        self._plan: writer.Plan | None = None

    def check(self) -> None:
        with suppress(Undo), self._open() as target:
            self._plan = writer.plan(target, self._to.into, self._to.if_exists)
            if not self._plan.appending:
                target.check_create(self._plan.table)
            raise Undo

    def check_query(self, names: Sequence[str], origin: Origin) -> None:
        self._origin = origin
        if self._plan:
            self._spare_the_source(self._plan)
            self._plan.check_columns(names)

    def write(self, frame: Frame) -> None:
        with self._open() as target:
            plan = writer.plan(target, self._to.into, self._to.if_exists)
            self._spare_the_source(plan)
            writer.write(target, plan, frame, self._watch.notify)

    def _spare_the_source(self, plan: writer.Plan) -> None:
        same_database = self._to.db is None or plan.database == self._origin.database
        if same_database and plan.is_among(self._origin.tables):
            raise OutputError(
                f"the query reads table {plan.table}, so the sample may not be written to it. "
                "Choose another name for --into."
            )

    def _open(self) -> AbstractContextManager[Target]:
        what = f'table "{self._to.into}"'
        return open_target(self.address, self._watch, what, may_create=self._to.db is not None)


@contextmanager
def open_target(address: Address, watch: Watch, what: str, *, may_create: bool) -> Iterator[Target]:
    """A transaction. A file that it creates appears only if the block succeeds."""
    create = False
    try:
        with ExitStack() as stack:
            if may_create and (file := address.file_to_create):
                path = stack.enter_context(files.staged_database(file))
                address, create = replace(address, path=path), True
            target = ENGINES[address.engine].target()
            yield stack.enter_context(target.open(address, watch, create=create))
    except Fault as fault:
        raise OutputError(
            f"could not write {what} in {address.label}: {fault}\n"
            "Nothing was changed. Mend that, or write somewhere else."
        ) from fault
