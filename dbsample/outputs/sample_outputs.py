"""The outputs of one sample: validated before the scan, and written after it."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from dbsample.common.errors import UsageError
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Frame
from dbsample.outputs.destinations import ToFile, ToTable
from dbsample.outputs.origin import Inputs, Origin
from dbsample.outputs.side_files import SideFiles
from dbsample.outputs.writing import FileWrite, Writing, check_files, write_all

if TYPE_CHECKING:
    from dbsample.outputs.tables.output import TableOutput


class SampleOutputs:
    def __init__(
        self,
        to: ToFile | ToTable | Sequence[ToFile | ToTable],
        side_files: SideFiles,
        inputs: Inputs,
        monitor: Monitor,
        parts: Sequence[str] = (),
    ) -> None:
        """With the names of `parts`, each destination stands for one for each part."""
        listed = to if isinstance(to, list | tuple) else [to]
        files = [each for each in listed if isinstance(each, ToFile)]
        tables = [each for each in listed if isinstance(each, ToTable)]
        if len(files) + len(tables) < len(listed) or len(tables) > 1:
            raise UsageError("to= takes any number of ToFile(...) and at most one ToTable(...).")
        if parts and not listed:
            raise UsageError("split= needs to=. For parts in memory, call Sample.split().")
        parts = parts or [""]
        self._tables = {
            p: _table_output(t.for_part(p), inputs, monitor) for t in tables for p in parts
        }
        self._files = [(part, each.for_part(part)) for each in files for part in parts]
        self.table = next(iter(self._tables.values()), None)
        self._side_files = side_files
        self._monitor = monitor
        paths = [("the output", to.path) for _, to in self._files]
        paths += side_files.paths.items()
        check_files(paths, inputs, self.table.address if self.table else None)
        for _, each in self._files:
            each.check_ready()

    @property
    def is_refresh(self) -> bool:
        return bool(self.table and self.table.to.since)

    def check_table(self, *, masked: bool) -> None:
        """Find out before the scan whether the table, if there is one, can be written."""
        for table in self._tables.values():
            table.check()
            table.check_masked(masked=masked)

    def check_query(self, columns: Sequence[str], origin: Origin) -> None:
        """The checks that need the prepared query."""
        for table in self._tables.values():
            table.check_query(columns, origin)

    def write(self, parts: Mapping[str, Frame], manifest: dict[str, Any], origin: Origin) -> None:
        def prepare(writing: Writing) -> None:
            writing.add_files(self.file_writes(parts, manifest))
            if self._tables:
                from dbsample.outputs.tables.output import add_tables

                frames = {table: parts[part] for part, table in self._tables.items()}
                add_tables(writing, frames, manifest, origin)

        write_all(prepare, self._monitor)
        for table in self._tables.values():
            table.note_if_unrecorded()

    def file_writes(self, parts: Mapping[str, Frame], manifest: dict[str, Any]) -> list[FileWrite]:
        notify = self._monitor.notify
        writes: list[FileWrite] = [
            (to.path, partial(to.dump, parts[part], notify=notify)) for part, to in self._files
        ]
        return [*writes, *self._side_files.writes(manifest)]


def _table_output(to: ToTable, inputs: Inputs, monitor: Monitor) -> "TableOutput":
    """Imported here, so that a run which writes only files loads no table or catalog code."""
    from dbsample.outputs.tables.output import TableOutput
    from dbsample.outputs.tables.refreshed import RefreshedTable

    return (RefreshedTable if to.since else TableOutput)(to, inputs.address, monitor)
