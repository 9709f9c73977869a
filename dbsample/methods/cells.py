"""Groups and weights, from the text of a batch's cells."""

from collections.abc import Sequence
from decimal import Decimal
from math import inf
from typing import Any

from dbsample.common.errors import QueryError
from dbsample.common.messages import option
from dbsample.common.privacy import shown_value
from dbsample.data.types import DataType, Kind
from dbsample.engines.base.scan import Batch
from dbsample.methods.job import Job

GroupKey = Any  # the text of one column, which is the fastest to look up, or a tuple of several


def groups_in(job: Job, batch: Batch) -> Sequence[GroupKey]:
    """The group of each row. The batch's first columns are those of `by`."""
    types, columns = job.scan.types, []
    for index, texts in zip(job.ranking.by, batch.columns, strict=False):
        if types and types[index] == DataType(Kind.DECIMAL):  # where 1.0 and 1.00 both occur
            texts = [t.rstrip("0").rstrip(".") if t and "." in t else t for t in texts]
        columns.append(texts)
    if len(columns) == 1:
        return columns[0]
    return list(zip(*columns, strict=True)) if columns else [()] * batch.size


def values_of(group: GroupKey) -> tuple[str | None, ...]:
    return group if isinstance(group, tuple) else (group,)


def weights_in(job: Job, batch: Batch) -> list[float]:
    """The weight of each row, from the column after those of `by`. NULL counts as 0."""
    return [
        0.0 if text is None else _weight(job, text) for text in batch.columns[len(job.ranking.by)]
    ]


def bad_weight(job: Job, text: object) -> QueryError:
    return QueryError(
        f"{option('--weight')} {job.request.weight} has the value {shown_value(text)}, but a "
        "weight must be NULL, 0 or a positive number that a double can hold. Fix it in the query, "
        "or filter it out."
    )


def _weight(job: Job, text: str) -> float:
    try:
        weight = float(text)
    except ValueError:
        raise bad_weight(job, text) from None
    if (0 < weight < inf and "_" not in text) or (weight == 0 and Decimal(text) == 0):
        return weight
    raise bad_weight(job, text)
