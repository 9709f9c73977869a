"""The keyword arguments of the public functions: a request, and where its result goes."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from dbsample.common.errors import KEYWORDS
from dbsample.options.declaration import options_of
from dbsample.options.request import Request
from dbsample.options.subset import SubsetRequest
from dbsample.outputs.destinations import ToFile, ToTable


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleOptions(Request):
    to: ToFile | ToTable | Sequence[ToFile | ToTable] = ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SubsetOptions(SubsetRequest):
    """The flags of these four are declared by `ToFile` and `ToTable`."""

    output: ToFile | str | os.PathLike[str] | None = None
    into_db: object = None
    if_exists: str = "fail"
    force: bool = False


KEYWORDS.update(
    (name, option.keyword)
    for declaration in (SubsetRequest, ToFile, ToTable)
    for option in options_of(declaration)
    for name in option.names
)
KEYWORDS.update(
    {
        "SOURCE": "source",
        "--into-db": "into_db",
        "--list": "dbsample.tables()",
        "--recipe": "dbsample.run_recipe()",
        "--related": "dbsample.subset()",
    }
)
