"""The report step of a run."""

import json
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from dbsample.api.run import Run
from dbsample.common.errors import UsageError
from dbsample.common.messages import option
from dbsample.data.frame import Frame
from dbsample.methods.job import Job
from dbsample.reports import FORMAT
from dbsample.reports.aggregates import profiles_of
from dbsample.reports.bounds import Sizes
from dbsample.reports.columns import FALSE_ALARMS, column_entry
from dbsample.reports.sample_page import sample_page

if TYPE_CHECKING:
    from dbsample.subsets.data import SubsetData

_OF_THE_MANIFEST = ("version", "source", "where", "db", "seed", "design")


class SampleReport:
    def __init__(self, run: Run, job: Job) -> None:
        if not job.scan.knows_types:
            raise UsageError(
                f"{option('--report')} needs queries that dbsample does not write for this "
                "database. Drop it."
            )
        self._run, self._job = run, job

    def measure_source(self, drawn: Frame) -> None:
        """Profile the source. Call it within the sample's snapshot."""
        self._profiles, self._rows = profiles_of(self._job, drawn)

    def add(self, masked: Frame, manifest: dict[str, Any]) -> None:
        """Have the report written with the other outputs."""
        masking, alpha = self._run.masking, FALSE_ALARMS / (len(self._profiles) or 1)
        sizes = Sizes(*self._rows, self._job.request.with_replacement)
        columns, check = [], self._run.leak_check
        with_copies = check.with_copies if check else ()
        for profile in self._profiles:
            real, written = profile.measure.column, masked.columns[profile.measure.index]
            is_masked = masking is not None and (
                masking.masks_column(real.name)
                or (None, real.name) in with_copies
                or [*real.texts] != [*written.texts]
            )
            columns.append(
                column_entry(profile, sizes, alpha, is_masked=is_masked, has_masks=bool(masking))
            )
        entries = {
            "rows": self._rows._asdict(),
            "matches": all(column["matches"] for column in columns),
            "has_masks": bool(masking),
            "columns": columns,
        }
        _add(self._run, manifest, entries, sample_page)


def add_subset_report(
    run: Run, data: "SubsetData", manifest: dict[str, Any], losses: Sequence[str]
) -> None:
    from dbsample.reports.subset_page import subset_entries, subset_page

    entries = {"columns": [], **subset_entries(data, losses), "mask": manifest.get("mask", {})}
    _add(run, manifest, entries, subset_page)


def _add(
    run: Run,
    manifest: dict[str, Any],
    entries: dict[str, Any],
    page: Callable[[dict[str, Any]], str],
) -> None:
    report = {"format": FORMAT, **{name: manifest[name] for name in _OF_THE_MANIFEST}, **entries}
    is_json = run.side_files.paths["--report"].lower().endswith(".json")
    text = json.dumps(report, indent=2) + "\n" if is_json else page(report)
    run.add_side_file("--report", text)
