"""Exactly fair random samples of any SQL query, in one pass."""

import logging

from dbsample.api.functions import sample, subset
from dbsample.api.sample_result import Sample
from dbsample.api.subset_result import Subset, SubsetTable
from dbsample.common.errors import (
    ConnectError,
    Error,
    LimitError,
    NotInstalled,
    OutputError,
    QueryError,
    TimedOut,
    UsageError,
)
from dbsample.common.monitor import Progress
from dbsample.methods.job import Group
from dbsample.outputs.destinations import ToFile, ToTable
from dbsample.sampling.reservoir import Reservoir
from dbsample.version import __version__

__all__ = [
    "ConnectError",
    "Error",
    "Group",
    "LimitError",
    "NotInstalled",
    "OutputError",
    "Progress",
    "QueryError",
    "Reservoir",
    "Sample",
    "Subset",
    "SubsetTable",
    "TimedOut",
    "ToFile",
    "ToTable",
    "UsageError",
    "__version__",
    "sample",
    "subset",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())
