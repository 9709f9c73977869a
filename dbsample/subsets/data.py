"""A subset's rows, with all that writing them needs, and no connection."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from dbsample.common.monitor import Meter, Monitor
from dbsample.data.blocks import Block, BlockColumn
from dbsample.data.frame import Frame
from dbsample.engines.base.definitions import Definitions, Loss, ObjectPart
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
    large_objects: dict[tuple[Table, str], list[Block]] = field(default_factory=dict)  # by column

    def meter(self, monitor: Monitor) -> Meter:
        """It also learns from the columns how far a table has been read."""
        meter = Meter(monitor, "writing", sum(frame.length for frame in self.frames.values()))
        for column in (column for frame in self.frames.values() for column in frame.columns):
            if isinstance(column.texts, BlockColumn):
                column.texts.watch = meter.reach
            elif isinstance(column.objects, BlockColumn):
                column.objects.watch = meter.reach
        return meter

    def object_parts(self) -> Iterator[ObjectPart]:
        """The parts of the large objects. An object that several columns name comes once."""
        earlier: set[str] = set()
        for blocks in self.large_objects.values():
            parts = (ObjectPart(*row) for b in blocks for row in zip(*b.cells(), strict=True))
            own = set()
            for part in parts:
                if part.oid not in earlier:
                    own.add(part.oid)
                    yield part
            earlier |= own

    @property
    def lost_objects(self) -> list[Loss]:
        """What is lost in an output that cannot hold large objects."""
        label = self.plan.label
        return [
            Loss("the large objects of", f"{label(t)}.{name}") for t, name in self.large_objects
        ]

    @property
    def orphans_by_key(self) -> dict[str, int]:
        """Parents that row-level security hides are not missing."""
        tables, describe = self.plan.schema.tables, self.plan.describe
        return {describe(k): n for k, n in self.orphans.items() if not tables[k.parent].hides_rows}

    @property
    def outcome(self) -> dict[str, Any]:
        """The tables and the orphans, as a manifest records them."""
        label = self.plan.label
        tables = [{"table": label(t), "rows": frame.length} for t, frame in self.frames.items()]
        return {"tables": tables, "orphans": self.orphans_by_key}
