"""A finished subset."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

from dbsample.api.sample_result import Rows
from dbsample.common.errors import UsageError, choose_from, plural, shown
from dbsample.common.monitor import Monitor
from dbsample.data.frame import Frame
from dbsample.engines.base.dialect import Table
from dbsample.outputs.destinations import ToFile
from dbsample.outputs.origin import Origin
from dbsample.outputs.side_files import SideFiles
from dbsample.subsets import review
from dbsample.subsets.data import SubsetData
from dbsample.subsets.discovery.findings import Findings
from dbsample.subsets.outputs import SubsetOutputs
from dbsample.subsets.plan import SubsetPlan


class SubsetTable(NamedTuple):
    columns: list[str]
    rows: list[tuple[Any, ...]]


@dataclass(frozen=True, eq=False, repr=False)
class Subset:
    """What `dbsample.subset` took. After a dry run it has no rows."""

    _plan: SubsetPlan
    _data: SubsetData | None
    _origin: Origin
    _manifest: dict[str, Any]
    _lost: list[str]  # by the last write
    _findings: Findings
    _expected: dict[Table, tuple[int, float]]  # by a dry run: each table's rows and bytes
    _: KW_ONLY
    notices: list[str]
    into_db: str | None  # the address that it was written to, without secrets
    suggested_links: Sequence[str] = ()  # with --app, after a dry run, or if a recipe was saved

    @property
    def seed(self) -> int:
        return int(self._manifest["seed"])

    @property
    def counts(self) -> dict[str, int]:
        """The number of rows of each table, in load order."""
        return {name: frame.length for name, frame in self._frames.items()}

    @cached_property
    def tables(self) -> dict[str, SubsetTable]:
        """The tables in load order, with values as in `Sample.rows`."""
        return {name: SubsetTable(f.names, f.values) for name, f in self._frames.items()}

    @property
    def orphans(self) -> dict[str, int]:
        """For each key that the source itself breaks, how many of its values have no parent."""
        return self._data.orphans_by_key if self._data else {}

    @property
    def not_carried_over(self) -> list[str]:
        """What the script or database that was written last lacks, the gravest first."""
        return list(self._lost)

    @property
    def tree(self) -> str:
        """The tables and the keys that are followed, with the numbers of rows."""
        return review.tree(self._plan, self._sizes or None)

    @property
    def summary(self) -> str:
        """The tree if that is short, and else the numbers of rows alone."""
        return self._short_tree or review.summary(self._plan, self._sizes)

    def review(self, *, in_full: bool = False) -> str:
        """What a dry run shows: why each table comes, what is missing, and likely keys."""
        losses, links = self.not_carried_over, self.suggested_links
        if self._short_tree and not (losses or links or self._plan.left_out or self._expected):
            return self._short_tree
        in_full = in_full or bool(self._short_tree)
        return review.review(self._plan, self._findings, self._expected, losses, in_full=in_full)

    @property
    def _short_tree(self) -> str:
        tree = "" if self._plan.wanted.app else self.tree
        return tree if tree.count("\n") < review.SHORT_TREE else ""

    @cached_property
    def _frames(self) -> dict[str, Frame]:
        frames = self._data.frames if self._data else {}
        return {self._plan.label(table): frame for table, frame in frames.items()}

    @property
    def _sizes(self) -> dict[Table, int]:
        return {t: frame.length for t, frame in (self._data.frames if self._data else {}).items()}

    @property
    def manifest(self) -> dict[str, Any]:
        outcome = self._data.outcome if self._data else {"tables": [], "orphans": {}}
        return {**self._manifest, **outcome, "not_carried_over": self.not_carried_over}

    def __str__(self) -> str:
        rows, tables = sum(self.counts.values()), len(self.counts)
        size = f"{plural(rows, 'row')} in {tables} {'table' if tables == 1 else 'tables'}"
        if "rows_forced" in self._manifest:
            size += f", {self._manifest['rows_forced']:,} forced"
        return f"{size} (seed {self.seed})"

    def __repr__(self) -> str:
        return f"<Subset: {self}>"

    def _repr_html_(self) -> str:
        from dbsample.outputs.notebook import html_tables, html_text

        return html_tables(self._frames, str(self)) if self._data else html_text(self.review())

    def __iter__(self) -> Iterator[str]:
        """The names of the tables, in load order."""
        return iter(self._frames)

    def __getitem__(self, table: str) -> Rows:
        frames = self._frames
        if table not in frames:
            hint = choose_from(str(table), [*frames])
            raise KeyError(f"{shown(table)} is no table of the subset.{hint}")
        return Rows(frames[table], self._origin, {}, self.notices)

    def write(self, output: "ToFile | str | os.PathLike[str]") -> None:
        """Write a .sql script, or a folder if the path ends in a slash."""
        self._write(output, None, "fail", force=False)

    def write_db(self, db: object, *, if_exists: str = "fail", force: bool = False) -> None:
        """Create the tables in an empty database; or "append" to, or "replace", the rows there."""
        if db is None:
            raise UsageError("write_db needs a database.")
        self._write(None, db, if_exists, force=force)

    def _write(self, output: Any, db: object, if_exists: str, *, force: bool) -> None:
        if self._data is None:
            raise UsageError("a dry run has no rows to write: take the subset without dry_run.")
        monitor = Monitor(notices=self.notices)
        outputs = SubsetOutputs(
            output, db, if_exists, force, SideFiles(), self._origin.inputs, monitor
        )
        self._lost[:] = outputs.write(self._data, self._origin, self.manifest)
