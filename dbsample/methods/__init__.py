"""Drawing a sample from a scan, by joining samplers to sources."""

from dataclasses import replace

from dbsample.data.frame import Column, Frame, packed_frame
from dbsample.data.pieces import PIECE
from dbsample.data.types import DOUBLE
from dbsample.methods.job import Job, Selection
from dbsample.methods.strategies import draw
from dbsample.options.methods import Method
from dbsample.sampling.draws import Draws
from dbsample.sql.batches import in_batches

__all__ = ["decode", "draw", "would_be_faster"]

_SLOW_PASS_SECONDS = 2
_MOST_UNPACKED_CELLS = 2_000_000  # packing saves memory, and costs time


def would_be_faster(job: Job, selection: Selection) -> bool:
    """Whether a slow pass was made that `fast` would have spared."""
    request, seen = job.request, selection.rows_seen
    is_default_pass = request.method == Method.AUTO and selection.method is Method.STREAM
    if request.fast or not is_default_pass or job.monitor.seconds < _SLOW_PASS_SECONDS:
        return False
    from dbsample.methods import fast

    return (seen is None or seen > 20 * len(selection.rows)) and fast.could_probe(job)


def decode(job: Job, selection: Selection) -> Frame:
    """The selected rows in their final order, under the query's own column names."""
    rows, stands_for = selection.rows, selection.stands_for
    if job.request.shuffle:
        order = list(range(len(rows)))
        Draws(job.seed, "shuffle").shuffle(order)
        rows, stands_for = [rows[i] for i in order], stands_for and [stands_for[i] for i in order]
    job.monitor.tick(selection.rows_seen, done=True)
    scan, frame = selection.scan, None
    is_large = len(rows) > PIECE and len(rows) * len(job.scan.names) > _MOST_UNPACKED_CELLS
    if is_large and job.scan.knows_types:
        frame = packed_frame(map(scan.frame_of_packed, in_batches(rows, PIECE)))
    frame = frame or scan.frame_of_packed(rows)
    columns = [replace(c, name=n) for c, n in zip(frame.columns, job.scan.names, strict=False)]
    if name := job.request.weight_column:
        columns.append(Column(name, DOUBLE, list(map(repr, stands_for))))
    return replace(frame, columns=columns)
