"""Exactly fair random samples of any SQL query, in one pass."""

import logging

from dbsample.api import sample, subset
from dbsample.delivery.destinations import ToFile, ToTable
from dbsample.errors import (
    ConnectError,
    Error,
    LimitError,
    NotInstalled,
    OutputError,
    QueryError,
    TimedOut,
    UsageError,
)
from dbsample.methods.job import Group
from dbsample.result import Sample
from dbsample.sampling.reservoir import Reservoir
from dbsample.subsets.result import Subset, SubsetTable
from dbsample.version import __version__
from dbsample.watch import Progress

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
