"""The outputs of one sample: validated before the scan, and written after it."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from dbsample.common.errors import UsageError
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Frame
from dbsample.outputs.destinations import ToFile, ToTable
from dbsample.outputs.origin import Inputs, Origin
from dbsample.outputs.side_files import SideFiles
from dbsample.outputs.writing import FileWrite, check_files, write_all

if TYPE_CHECKING:
    from dbsample.outputs.tables.output import TableOutput


class SampleOutputs:
    def __init__(
        self,
        to: ToFile | ToTable | Sequence[ToFile | ToTable],
        side_files: SideFiles,
        inputs: Inputs,
        monitor: Monitor,
    ) -> None:
        listed = to if isinstance(to, list | tuple) else [to]
        self._files = [each for each in listed if isinstance(each, ToFile)]
        tables = [each for each in listed if isinstance(each, ToTable)]
        if len(self._files) + len(tables) < len(listed) or len(tables) > 1:
            raise UsageError("to= takes any number of ToFile(...) and at most one ToTable(...).")
        self.table = _table_output(tables[0], inputs, monitor) if tables else None
        self._side_files = side_files
        self._monitor = monitor
        paths = [("the output", to.path) for to in self._files]
        paths += side_files.paths.items()
        check_files(paths, inputs, self.table.address if self.table else None)
        for each in self._files:
            each.check_ready()

    @property
    def is_refresh(self) -> bool:
        return bool(self.table and self.table.to.since)

    def check_table(self, *, masked: bool) -> None:
        """Find out before the scan whether the table, if there is one, can be written."""
        if self.table:
            self.table.check()
            self.table.check_masked(masked=masked)

    def check_query(self, columns: Sequence[str], origin: Origin) -> None:
        """The checks that need the prepared query."""
        if self.table:
            self.table.check_query(columns, origin)

    def write(self, frame: Frame, manifest: dict[str, Any], origin: Origin) -> None:
        def write_table() -> None:
            if self.table:
                self.table.write(frame, manifest, origin)

        write_all(self._file_writes(frame, manifest), write_table, self._monitor)

    def write_files(self, frame: Frame, manifest: dict[str, Any]) -> None:
        """For a refresh, which has already committed its table."""
        monitor = self._monitor.without_deadline()
        write_all(self._file_writes(frame, manifest), lambda: None, monitor)

    def _file_writes(self, frame: Frame, manifest: dict[str, Any]) -> list[FileWrite]:
        notify = self._monitor.notify
        writes: list[FileWrite] = [
            (to.path, partial(to.dump, frame, notify=notify)) for to in self._files
        ]
        return [*writes, *self._side_files.writes(manifest)]


def _table_output(to: ToTable, inputs: Inputs, monitor: Monitor) -> "TableOutput":
    """Imported here, so that a run which writes only files loads no table or catalog code."""
    from dbsample.outputs.tables.output import TableOutput
    from dbsample.outputs.tables.refreshed import RefreshedTable

    return (RefreshedTable if to.since else TableOutput)(to, inputs.address, monitor)
