"""Exactly fair random samples of any SQL query, in one pass."""

import logging

from dbsample.api import sample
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
    "TimedOut",
    "ToFile",
    "ToTable",
    "UsageError",
    "__version__",
    "sample",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())
