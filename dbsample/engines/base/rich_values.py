"""Values that PostgreSQL and DuckDB write alike, and standard SQL does not."""

from collections.abc import Callable
from datetime import datetime, time, timedelta


def rich_value_sql(value: object, item_sql: Callable[[object], str]) -> str | None:
    match value:
        case datetime() if value.tzinfo:
            return f"TIMESTAMPTZ '{value.isoformat(' ')}'"
        case time() if value.tzinfo:
            return f"TIMETZ '{value.isoformat()}'"
        case timedelta():
            parts = f"{value.days} days {value.seconds} seconds {value.microseconds} microseconds"
            return f"INTERVAL '{parts}'"
        case list():
            return f"ARRAY[{', '.join(map(item_sql, value))}]"
    return None
