"""Exactly fair random samples of any SQL query, in one pass."""

import logging
from importlib import import_module
from typing import TYPE_CHECKING

from dbsample.api.sample import sample
from dbsample.api.sample_result import Rows, Sample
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

if TYPE_CHECKING:
    from dbsample.api.recipes import run_recipe
    from dbsample.api.subset import subset
    from dbsample.api.subset_result import Subset, SubsetTable
    from dbsample.api.tables import tables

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
    "Rows",
    "Sample",
    "Subset",
    "SubsetTable",
    "TimedOut",
    "ToFile",
    "ToTable",
    "UsageError",
    "__version__",
    "run_recipe",
    "sample",
    "subset",
    "tables",
]

logging.getLogger(__name__).addHandler(logging.NullHandler())

# These are imported on first use, so that a plain sample loads no subset code.
_LAZY = {
    "run_recipe": "recipes",
    "subset": "subset",
    "Subset": "subset_result",
    "SubsetTable": "subset_result",
    "tables": "tables",
}

if not TYPE_CHECKING:  # a type checker would take it to offer any name

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.api.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *_LAZY]
