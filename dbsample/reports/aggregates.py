"""The source's figures, computed by the engine in the sample's snapshot."""

from collections.abc import Sequence

from dbsample.data.frame import Frame
from dbsample.methods.job import Job
from dbsample.methods.measures import Measure, any_of
from dbsample.reports.profiles import Pair, Profile
from dbsample.sql.batches import in_batches

_AGGREGATES_A_QUERY = 1500  # PostgreSQL allows 1,664 columns
_COLUMNS_A_GROUPING = 300
_MAX_GROUPS = 20_000


def profiles_of(job: Job, drawn: Frame) -> tuple[list[Profile], Pair]:
    """A profile of each of the query's columns that is output, and the numbers of rows."""
    indexes = [index for index in job.written if index < len(job.scan.names)]
    profiles = [Profile.of(Measure.of(job, drawn, index)) for index in indexes]
    rows = job.renamed_sql
    aggregates = ["count(*)", *(sql for profile in profiles for sql in profile.aggregates())]
    results = iter(
        [
            text
            for some in in_batches(aggregates, _AGGREGATES_A_QUERY)
            for text in _texts(job, some, rows)[0]
        ]
    )
    sizes = Pair(drawn.length, int(next(results) or 0))
    for profile in profiles:
        profile.read(results, sizes)
    incomplete = [p for p in profiles if p.missed_sql and _may_miss_values(p, sizes)]
    for group in in_batches(incomplete, _COLUMNS_A_GROUPING):
        _find_missed(job, group, rows)
    return profiles, sizes


def _may_miss_values(profile: Profile, sizes: Pair) -> bool:
    counted = sum(pair.source for pair in profile.categories.values())
    return counted + profile.nulls.source < sizes.source


def _find_missed(job: Job, profiles: Sequence[Profile], rows: str) -> None:
    """One read for all the columns. A value that the sample has is blanked, so groups are few."""
    dialect, types = job.dialect, job.scan.types or ()
    blanked = [
        f"CASE WHEN {p.missed_sql} THEN {p.measure.sql} END AS {p.measure.sql}" for p in profiles
    ]
    where = any_of([profile.missed_sql or "" for profile in profiles])
    typed = [(p.measure.sql, types[p.measure.index]) for p in profiles]
    groups = ", ".join(part for each in typed for part in dialect.group_sql(*each))
    found = _texts(
        job,
        [*(dialect.group_value_sql(*each) for each in typed), "count(*)"],
        f"(SELECT {', '.join(blanked)} FROM {rows} WHERE {where}) m GROUP BY {groups} "
        f"ORDER BY count(*) DESC LIMIT {_MAX_GROUPS}",
    )
    for place, profile in enumerate(profiles):
        profile.missed_is_whole = len(found) < _MAX_GROUPS
        for row in found:
            if (text := row[place]) is not None and text not in profile.values:
                profile.missed[text] += int(row[-1] or 0)


def _texts(job: Job, columns: Sequence[str], rows: str) -> list[tuple[str | None, ...]]:
    named = ", ".join(f"{sql} AS a{number}" for number, sql in enumerate(columns))
    with job.queries.derived(f"SELECT {named} FROM {rows}", len(columns), parallel=True) as scan:
        batches = scan.batches(range(len(columns)))
        return [row for batch in batches for row in zip(*batch.columns, strict=True)]
