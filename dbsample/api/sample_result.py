"""A finished sample."""

import os
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from dbsample.common.extras import require
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Frame
from dbsample.methods.job import Group
from dbsample.outputs.destinations import ToFile, ToTable
from dbsample.outputs.origin import Origin
from dbsample.outputs.sample_outputs import SampleOutputs
from dbsample.outputs.side_files import SideFiles

if TYPE_CHECKING:
    import pandas
    import pyarrow


class Sample:
    """The rows that `dbsample.sample` took, and how it took them. It holds no connection."""

    def __init__(
        self,
        frame: Frame,
        origin: Origin,
        manifest: dict[str, Any],
        groups: list[Group],
        notices: list[str],
        fast_would_help: bool = False,
    ) -> None:
        self._frame = frame
        self._origin = origin
        self.manifest = manifest  # what `--manifest` stores
        self.groups = groups
        self.notices = notices
        self.fast_would_help = fast_would_help
        self.k: int | None = manifest["k"]  # None for a fraction
        self.seed: int | None = manifest["seed"]  # None if the engine's own numbers were used
        self.shuffle: bool = manifest["shuffle"]
        self.method: str = manifest["method"]
        self.rows_seen: int | None = manifest["rows_seen"]  # None where the rows were not counted
        self.rows_new: int | None = manifest.get("rows_new")  # None unless it was a refresh
        self.seconds: float = manifest["seconds"]

    @property
    def columns(self) -> list[str]:
        """The names of the columns, repeated ones too."""
        return self._frame.names

    @cached_property
    def rows(self) -> list[tuple[Any, ...]]:
        """Python values. One that Python cannot hold exactly stays the engine's text."""
        return self._frame.values

    @property
    def rows_sampled(self) -> int:
        return self._frame.length

    def __len__(self) -> int:
        return self.rows_sampled

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return iter(self.rows)

    def __str__(self) -> str:
        """As in "1,000 of 5,000 rows (stream, seed 7)"."""
        seen = self.rows_seen
        of = "drawn from" if self.manifest["design"].get("with_replacement") else "of"
        counts = f"{len(self):,}" if seen is None else f"{len(self):,} {of} {seen:,}"
        rows = "row" if (len(self) if seen is None else seen) == 1 else "rows"
        seed = "no seed" if self.seed is None else f"seed {self.seed}"
        new = "" if self.rows_new is None else f", {self.rows_new:,} new"
        return f"{counts} {rows}{new} ({self.method}, {seed})"

    def __repr__(self) -> str:
        return f"<Sample: {self}>"

    def write(
        self,
        output: str | os.PathLike[str],
        format: str | None = None,
        *,
        delimiter: str | None = None,
        null: str | None = None,
        no_header: bool = False,
        excel: bool = False,
        sql_table: str | None = None,
    ) -> None:
        """Write a file, all or nothing, in the format that its suffix names."""
        self._write(
            ToFile(
                output,
                format,
                delimiter=delimiter,
                null=null,
                no_header=no_header,
                excel=excel,
                sql_table=sql_table,
            )
        )

    def write_table(
        self,
        into: str,
        db: object = None,
        *,
        if_exists: str = "fail",
        force: bool = False,
        no_record: bool = False,
    ) -> None:
        """Write a table, all or nothing, in `db` or else in the database of the source."""
        self._write(ToTable(into, db, if_exists=if_exists, force=force, no_record=no_record))

    def to_arrow(self) -> "pyarrow.Table":
        """The rows with the source's types. It needs the extra `parquet`."""
        require("pyarrow", extra="parquet", purpose="to_arrow()")
        from dbsample.outputs.arrow import to_arrow

        return to_arrow(self._frame, Monitor(notices=self.notices).notify)

    def to_pandas(self) -> "pandas.DataFrame":
        """The rows, with nullable integers and exact decimals. It needs the extra `pandas`."""
        require("pandas", "pyarrow", extra="pandas", purpose="to_pandas()")
        from dbsample.outputs.pandas import to_pandas

        return to_pandas(self.to_arrow())

    def _write(self, destination: ToFile | ToTable) -> None:
        outputs = SampleOutputs(
            destination, SideFiles(), self._origin.inputs, Monitor(notices=self.notices)
        )
        outputs.write(self._frame, self.manifest, self._origin)
