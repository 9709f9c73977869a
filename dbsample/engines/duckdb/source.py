"""What DuckDB reads: a database of its own, or else data files or a DataFrame."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dbsample.common.monitor import Monitor
from dbsample.engines.base.address import Address
from dbsample.engines.duckdb.session import DuckdbSession


class DuckdbSource(DuckdbSession):
    @classmethod
    @contextmanager
    def open(cls, address: Address, monitor: Monitor) -> Iterator[Any]:
        if address.data:
            from dbsample.engines.duckdb.data.source import data_source

            opening = data_source(address, monitor)
        else:
            opening = super().open(address, monitor)
        with opening as source:
            yield source
