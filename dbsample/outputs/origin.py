"""What a run reads, which no output may overwrite."""

from typing import NamedTuple

from dbsample.engines.base.address import Address
from dbsample.engines.base.dialect import Table


class Inputs(NamedTuple):
    """What is known before connecting."""

    address: Address
    sql_file: str | None


class Origin(NamedTuple):
    """The inputs, and what the prepared query tells."""

    inputs: Inputs
    tables: frozenset[Table]
    database: object  # equal to `Target.database()` of the same one, by whatever address
    sql: str = ""
