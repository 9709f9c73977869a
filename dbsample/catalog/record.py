"""One row of the catalog."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from dbsample.common.errors import OutputError
from dbsample.data.frame import Frame

_LARGEST = 2**63 - 1


@dataclass(frozen=True)
class Record:
    """Its fields are columns of the catalog, which adds the table's name, the run and the time."""

    source: str
    where_sql: str | None
    db: str
    design: str
    k: int | None
    seed: str | None  # text, as a seed can have any number of digits
    method: str
    rows_seen: int | None
    rows_sampled: int
    column_types: str
    version: str
    since: str | None = None
    watermark: str | None = None
    watermark_kind: str | None = None
    action: str = ""  # create, replace, append or refresh
    mark: str | None = None  # of the table, if dbsample made it

    @classmethod
    def of(
        cls,
        manifest: Mapping[str, Any],
        frame: Frame,
        db: str,
        fingerprints: Mapping[str, Any] | None = None,
    ) -> Self:
        k, seed = manifest["k"], manifest["seed"]
        return cls(
            source=manifest["source"],
            where_sql=manifest["where"],
            db=db.encode(errors="backslashreplace").decode(),
            design=json.dumps(
                manifest["design"]
                | ({"shuffle": True} if manifest["shuffle"] else {})
                | {name: manifest[name] for name in ("params", "split") if name in manifest}
                | (
                    {"mask": {"rules": manifest["mask"], **(fingerprints or {})}}
                    if "mask" in manifest
                    else {}
                )
            ),
            k=k and min(k, _LARGEST),
            seed=None if seed is None else str(seed),
            method=manifest["method"],
            rows_seen=manifest["rows_seen"],
            rows_sampled=manifest["rows_sampled"],
            column_types=column_types(frame),
            version=manifest["version"],
        )

    @property
    def mask(self) -> dict[str, Any]:
        """The rules, and for --since the fingerprints. Empty if the rows are not masked."""
        return self._of_the_design("mask")

    @property
    def params(self) -> dict[str, Any]:
        return self._of_the_design("params")

    def _of_the_design(self, key: str) -> dict[str, Any]:
        with suppress(ValueError, LookupError, TypeError):
            return dict(json.loads(self.design)[key])
        return {}

    @classmethod
    def read(cls, cells: Mapping[str, Any]) -> Self:
        """Make a record from a catalog row, whose values a driver may give as text."""
        try:
            counts = {n: cells[n] and int(cells[n]) for n in ("k", "rows_seen", "rows_sampled")}
        except ValueError as error:  # SQLite takes any value in any column
            raise OutputError(f"the catalog is damaged: {error}. Fix that row.") from None
        return cls(**{**cells, **counts})


def column_types(frame: Frame) -> str:
    """The name and the source's type of each column, as JSON."""
    return json.dumps([[c.name, c.native.sql if c.native else c.type.kind] for c in frame.columns])
