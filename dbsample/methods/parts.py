"""`--split`: which rows of a sample belong together, and the parts that they go to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from dbsample.data.frame import Frame
from dbsample.engines.base.scan import Batch
from dbsample.methods.cells import groups_in
from dbsample.methods.job import Job
from dbsample.sampling.draws import derived_seed


@dataclass(frozen=True)
class Splitter:
    """It numbers groups and keys by their real values, and keeps no value."""

    seed: int
    groups: Sequence[int]
    units: Sequence[int]

    @classmethod
    def of(cls, job: Job, drawn: Frame) -> Self:
        by, key = ([drawn.columns[n].texts for n in ns] for ns in (job.ranking.by, job.ranking.key))
        rows = range(drawn.length)
        groups = _numbered(groups_in(job, Batch(len(rows), by, rows.__getitem__))) if by else ()
        return cls(job.seed, groups, _numbered([*zip(*key, strict=True)]) if key else rows)

    def parts(self, frame: Frame, shares: Mapping[str, Decimal]) -> dict[str, Frame]:
        return {name: part for name, (part, _) in self.parts_to_split(frame, shares).items()}

    def parts_to_split(
        self, frame: Frame, shares: Mapping[str, Decimal]
    ) -> dict[str, tuple[Frame, "Splitter"]]:
        """The parts, each with a splitter by which it can be split again."""
        from dbsample.sampling.splitting import split

        groups, parts = self.groups or [0] * frame.length, {}
        dealt = split([*shares.values()], groups, self.units, self.seed)
        for name, rows in zip(shares, dealt, strict=True):
            own = ([numbers[row] for row in rows] for numbers in (groups, self.units))
            parts[name] = frame.take(rows), Splitter(derived_seed(self.seed, name), *own)
        return parts


def _numbered(values: Sequence[object]) -> list[int]:
    numbers: dict[object, int] = {}
    return [numbers.setdefault(value, len(numbers)) for value in values]
