"""A finished sample, and the rows that any result has."""

import os
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, overload

from dbsample.common.errors import UsageError, check_choice, choose_from, plural, shown
from dbsample.common.extras import require
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Frame
from dbsample.methods.job import Group
from dbsample.methods.parts import Splitter
from dbsample.options.shares import as_text, shares_of
from dbsample.outputs.destinations import ToFile, ToTable
from dbsample.outputs.origin import Origin
from dbsample.outputs.sample_outputs import SampleOutputs
from dbsample.outputs.side_files import SideFiles

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow


class Rows:
    """Rows under the names of their columns. It holds no connection."""

    def __init__(
        self, frame: Frame, origin: Origin, manifest: dict[str, Any], notices: list[str]
    ) -> None:
        self._frame = frame
        self._origin = origin
        self._manifest = manifest
        self.notices = notices

    @property
    def columns(self) -> list[str]:
        """The names of the columns, repeated ones too."""
        return self._frame.names

    @cached_property
    def rows(self) -> list[tuple[Any, ...]]:
        """Python values. One that Python cannot hold exactly stays the engine's text."""
        return self._frame.values

    def __len__(self) -> int:
        return self._frame.length

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return iter(self.rows)

    @overload
    def __getitem__(self, key: SupportsIndex) -> tuple[Any, ...]: ...
    @overload
    def __getitem__(self, key: slice) -> list[tuple[Any, ...]]: ...
    @overload
    def __getitem__(self, key: str) -> list[Any]: ...
    def __getitem__(self, key: SupportsIndex | slice | str) -> Any:
        """A row by its place, a list of rows by a slice, or a column's values by its name."""
        if not isinstance(key, str):
            return self.rows[key]
        found = [column for column in self._frame.columns if column.name == key]
        if not found:
            raise KeyError(f"{shown(key)} is no column.{choose_from(key, self.columns)}")
        if len(found) > 1:
            raise UsageError(f"{shown(key)} names {len(found)} columns: rename one with AS.")
        return list(found[0].values)

    def __str__(self) -> str:
        return plural(len(self), "row")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self}>"

    def _repr_html_(self) -> str:
        from dbsample.outputs.notebook import html_table

        return html_table(self._frame, str(self))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Arrow's stream protocol, by which DuckDB, Polars and others read the rows."""
        return self.to_arrow().__arrow_c_stream__(requested_schema)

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

    def to_arrow(self) -> "pyarrow.Table":
        """The rows with the source's types. It needs the extra `parquet`."""
        require("pyarrow", extra="parquet", purpose="to_arrow()")
        from dbsample.outputs.arrow import to_arrow

        return to_arrow(self._frame, self._monitor.notify)

    def to_pandas(self, *, decimals: Literal["exact", "float"] = "exact") -> "pandas.DataFrame":
        """The rows, with nullable integers. It needs the extra `pandas`.

        Decimals are `Decimal` objects, which `describe()` and plots ignore, or else floats.
        """
        check_choice("decimals", decimals, ("exact", "float"))
        require("pandas", "pyarrow", extra="pandas", purpose="to_pandas()")
        from dbsample.outputs.pandas import to_pandas

        return to_pandas(self._frame, self._monitor.notify, floats=decimals == "float")

    def to_polars(self) -> "polars.DataFrame":
        """The rows with the source's types, and JSON as text. It needs the extra `polars`."""
        require("polars", "pyarrow", extra="polars", purpose="to_polars()")
        from dbsample.outputs.polars import to_polars

        return to_polars(self._frame, self._monitor.notify)

    @property
    def _monitor(self) -> Monitor:
        return Monitor(notices=self.notices)

    def _write(self, destination: ToFile | ToTable) -> None:
        outputs = SampleOutputs(destination, SideFiles(), self._origin.inputs, self._monitor)
        outputs.write({"": self._frame}, self._manifest, self._origin)


class Sample(Rows):
    """The rows that `dbsample.sample` took, and how it took them. It holds no connection."""

    def __init__(
        self,
        frame: Frame,
        origin: Origin,
        manifest: dict[str, Any],
        groups: list[Group],
        notices: list[str],
        fast_would_help: bool = False,
        splitter: Splitter | None = None,
    ) -> None:
        super().__init__(frame, origin, manifest, notices)
        self.manifest = manifest  # what `--manifest` stores
        self.groups = groups
        self._splitter = splitter or Splitter(manifest["seed"] or 0, (), range(frame.length))
        self.fast_would_help = fast_would_help
        self.k: int | None = manifest["k"]  # None for a fraction
        self.seed: int | None = manifest["seed"]  # None if the engine's own numbers were used
        self.shuffle: bool = manifest["shuffle"]
        self.method: str = manifest["method"]
        self.rows_seen: int | None = manifest["rows_seen"]  # None where the rows were not counted
        self.rows_new: int | None = manifest.get("rows_new")  # None unless it was a refresh
        self.rows_forced: int | None = manifest.get("rows_forced")  # None without `cover`
        self.seconds: float = manifest["seconds"]

    @property
    def rows_sampled(self) -> int:
        return len(self)

    def __str__(self) -> str:
        """As in "1,000 of 5,000 rows (stream, seed 7)"."""
        seen = self.rows_seen
        of = "drawn from" if self.manifest["design"].get("with_replacement") else "of"
        counts = f"{len(self):,}" if seen is None else f"{len(self):,} {of} {seen:,}"
        rows = "row" if (len(self) if seen is None else seen) == 1 else "rows"
        seed = "no seed" if self.seed is None else f"seed {self.seed}"
        new = "" if self.rows_new is None else f", {self.rows_new:,} new"
        new += "" if self.rows_forced is None else f", {self.rows_forced:,} forced"
        return f"{counts} {rows}{new} ({self.method}, {seed})"

    def split(self, /, **shares: float) -> dict[str, "Sample"]:
        """Disjoint parts by their names, as from `split(train=80, test=20)`.

        They are random by the seed, keep the shares within each group of `by`, and keep all rows
        of a `key` together.
        """
        if self._manifest["design"].get("with_replacement"):
            raise UsageError("a sample with replacement is not split: a row could be in two parts.")
        whole = {name: v for name, v in self._manifest.items() if name != "rows_forced"}
        checked, parts = shares_of(shares, len(self)), {}
        for name, (frame, splitter) in self._splitter.parts_to_split(self._frame, checked).items():
            manifest = {**whole, "split": as_text(checked), "part": name}
            manifest["rows_sampled"] = frame.length
            parts[name] = Sample(frame, self._origin, manifest, [], self.notices, False, splitter)
        return parts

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
