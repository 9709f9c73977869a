"""`--cover`: rows that hold the edge cases of some columns, and a uniform sample of the rest.

The first read takes a pilot sample, which has the common values and near extremes. The second
has the engine send only three kinds of rows: those that go beyond the pilot, the pilot's own
candidates, and those at k random positions. These positions are independent of which rows are
forced, so the free rows are exactly uniform over the others.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import islice

from dbsample.common.errors import QueryError, UsageError
from dbsample.common.messages import option
from dbsample.engines.base.scan import RawRow, Scan
from dbsample.methods.columns import column_index
from dbsample.methods.job import Job, Selection
from dbsample.methods.measures import Measure, any_of
from dbsample.methods.needs import Candidate, ColumnNeeds
from dbsample.methods.server import numbered
from dbsample.options.design import ALL
from dbsample.sampling.covering import covering_rows
from dbsample.sampling.draws import Draws, derived_seed
from dbsample.sampling.skipping import sample_by_skipping

_PILOT = 4000

Row = tuple[int, RawRow, Sequence[str | None]]  # with its position and the covered columns' texts


def by_covering(job: Job) -> Selection:
    indexes, scan, k = covered_columns(job), job.scan, job.request.size

    def with_positions(positions: Iterator[int]) -> Iterator[tuple[int, tuple[int, RawRow]]]:
        return ((position, (position, row)) for position, row in scan.rows_at(positions))

    pilot = sample_by_skipping(with_positions, _PILOT, derived_seed(job.seed, "pilot"))
    total, frame = scan.rows_seen, scan.frame([row for _, row in pilot])
    job.request.check_held(min(k, total))
    columns = [ColumnNeeds(Measure.of(job, frame, index)) for index in indexes]
    free = Draws(job.seed, "free rows").distinct_below(total, min(k, total))
    batch = scan.batch_of([row for _, row in pilot], indexes)
    texts = frame.by_row(batch.columns) if pilot else ()
    first = ((*each, own) for each, own in zip(pilot, texts, strict=True))
    held = _offer(job, columns, first, free, range(total))
    if total > len(pilot):
        known = {candidate.position for candidate in _candidates(columns)}
        second = _second_read(job, columns, {*free, *known})
        for column in columns:
            column.start_second_read()
        with second as scan:
            held = _offer(job, columns, _rows_of(job, scan, indexes), free, known)
        if len(held) < len(free) or any(column.has_lost_a_need for column in columns):
            raise QueryError(
                f"{option('--cover')} reads the query twice, and it gave other rows, or another "
                "order, the second time. Take random() and the like out of it, or add an ORDER BY."
            )
    forced = _forced(job, columns)
    others = (position for position in free if position not in forced)
    rows = forced | {position: held[position] for position in islice(others, k - len(forced))}
    return Selection(scan, [*map(rows.__getitem__, sorted(rows))], total, forced=len(forced))


def covered_columns(job: Job) -> list[int]:
    names, given = job.scan.names, job.request.cover_columns
    if ALL in given:
        return [index for index in job.written if index < len(names) - job.added_columns]
    return list(dict.fromkeys(column_index("--cover", n, names, job.dialect) for n in given))


def _offer(
    job: Job,
    columns: Sequence[ColumnNeeds],
    rows: Iterable[Row],
    free: Collection[int],
    known: Collection[int],
) -> dict[int, RawRow]:
    """Offer each row to each column, and return those at the free positions.

    Only the `known` rows may meet the needs of the first read. If a row could do so by being
    free, the other free rows would be less likely to share its values.
    """
    held, wanted = {}, set(free)
    unit = Draws(job.seed, "candidates").unit
    for position, row, texts in rows:
        candidate = Candidate(unit(), position, row, texts)
        for column, text in zip(columns, texts, strict=True):
            column.offer(text, candidate, for_known_needs=position in known)
        if position in wanted:
            held[position] = row
    return held


def _second_read(
    job: Job, columns: Sequence[ColumnNeeds], positions: Collection[int]
) -> AbstractContextManager[Scan]:
    width = len(job.scan.names)
    if not _can_filter(job):
        return job.queries.derived(job.statement.sql, width)
    listed = ", ".join(str(position + 1) for position in sorted(positions))
    new = [condition for column in columns for condition in column.new_needs_sql()]
    rows = f"(SELECT * FROM {numbered(job)} WHERE {any_of([f'n IN ({listed})', *new])}) b"
    names = [*(f"c{index}" for index in range(width)), "n"]
    return job.queries.ordered(names, rows, parallel=False)


def _can_filter(job: Job) -> bool:
    return job.scan.knows_types and not job.dialect.distributed


def _rows_of(job: Job, scan: Scan, indexes: Sequence[int]) -> Iterator[Row]:
    is_numbered, seen = _can_filter(job), 0
    number = [len(job.scan.names)] if is_numbered else []
    for batch in scan.batches([*indexes, *number]):
        for at in range(batch.size):
            position = int(batch.present(-1)[at]) - 1 if is_numbered else seen + at
            yield position, batch.row_at(at), [texts[at] for texts in batch.columns[: len(indexes)]]
        seen += batch.size


def _candidates(columns: Sequence[ColumnNeeds]) -> list[Candidate]:
    """The rows that could meet a need, in random order."""
    found = {c.position: c for col in columns for held in col.candidates.values() for c in held}
    return sorted(found.values(), key=lambda candidate: -candidate.priority)


def _forced(job: Job, columns: Sequence[ColumnNeeds]) -> dict[int, RawRow]:
    candidates = {candidate.position: candidate for candidate in _candidates(columns)}
    met_by = {
        position: [n for col, text in zip(columns, c.texts, strict=True) for n in col.met_by(text)]
        for position, c in candidates.items()
    }
    chosen = covering_rows(met_by)
    if len(chosen) > job.request.size:
        raise UsageError(
            f"{option('--cover')} needs {len(chosen):,} rows with seed {job.seed}, and k is "
            f"{job.request.size:,}. Pass {option('-k', _enough(columns, len(chosen), job))} or "
            "more, or cover fewer columns."
        )
    return {position: candidates[position].row for position in chosen}


def _enough(columns: Sequence[ColumnNeeds], needed: int, job: Job) -> int:
    """Another seed may share rows less well, but never needs more than a row for each need."""
    if job.request.seed is not None:
        return needed
    return sum(column.most_rows for column in columns)
