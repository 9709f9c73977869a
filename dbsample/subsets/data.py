"""A subset's rows, with all that writing them needs, and no connection."""

from dataclasses import dataclass

from dbsample.data.frame import Frame
from dbsample.engines.base.definitions import Definitions
from dbsample.engines.base.dialect import Dialect, Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.plan import SubsetPlan


@dataclass(frozen=True)
class SubsetData:
    plan: SubsetPlan
    dialect: Dialect
    frames: dict[Table, Frame]  # in load order
    definitions: Definitions
    orphans: dict[ForeignKey, int]
    inexact: set[ForeignKey]
    has_sampled_rows: bool = True
