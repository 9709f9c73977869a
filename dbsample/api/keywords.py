"""The keyword arguments of the public functions: a request, and where its result goes."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from dbsample.options.request import Request
from dbsample.options.subset import SubsetRequest
from dbsample.outputs.destinations import ToFile, ToTable


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleOptions(Request):
    to: ToFile | ToTable | Sequence[ToFile | ToTable] = ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SubsetOptions(SubsetRequest):
    """The flags of the fields below are declared by `ToFile` and `ToTable`."""

    output: ToFile | str | os.PathLike[str] | None = None
    into_db: object = None
    if_exists: str = "fail"
    force: bool = False

    @property
    def appends(self) -> bool:
        return self.if_exists == "append"
