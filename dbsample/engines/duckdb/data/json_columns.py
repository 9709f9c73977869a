"""The columns of JSON objects. They are found in a pass of their own, so that none is missed."""

import json
import re
from collections import defaultdict

from dbsample.common.errors import QueryError
from dbsample.engines.duckdb.connection import DuckdbConnection
from dbsample.engines.duckdb.data.files import DataFile
from dbsample.engines.duckdb.data.layout import MAX_COLUMNS

# Integers that a double holds, that a BIGINT holds, and that neither does.
_CLASS = """CASE WHEN NOT regexp_full_match(v::VARCHAR, '-?[0-9]+') THEN json_type(v)
    WHEN length(v) < 16 THEN 'small' WHEN TRY_CAST(v::VARCHAR AS BIGINT) IS NULL THEN 'huge'
    ELSE 'large' END"""
_TYPES = {
    "VARCHAR": {"VARCHAR"},
    "BOOLEAN": {"BOOLEAN"},
    "BIGINT": {"small", "large"},
    "DOUBLE": {"small", "DOUBLE"},
}


def json_columns(connection: DuckdbConnection, objects: str, first: DataFile) -> dict[str, str]:
    """SQL for each key's value. A key whose values differ in type stays JSON."""
    members = (
        "SELECT json_type(json) AS type, json_keys(json) AS keys, "
        f"list_transform(json_extract(json, '$.*'), lambda v: {_CLASS}) AS classes FROM {objects}"
    )
    found = connection.run(
        "SELECT DISTINCT type <> 'OBJECT' OR list_unique(keys) < len(keys), "
        "unnest(CASE WHEN len(keys) > 0 THEN keys ELSE [NULL] END), unnest(classes) "
        f"FROM ({members}) LIMIT {10 * MAX_COLUMNS}"
    )
    classes = defaultdict[str, set[str]](set)
    for is_faulty, key, kind in found:
        if is_faulty:
            raise QueryError(
                f"{first.name} has a record that is no JSON object, or that repeats a key. Fix it."
            )
        if key is not None:
            classes[key] |= {kind} - {"NULL", None}
    if not 0 < len(classes) <= MAX_COLUMNS:
        raise QueryError(f"{first.name} must have from 1 to {MAX_COLUMNS:,} different keys.")
    order = {key: place for place, key in enumerate(_first_keys(first))}
    keys = sorted(classes, key=lambda key: (order.get(key, len(order)), key))
    return {key: _value_sql(connection, key, classes[key]) for key in keys}


def _first_keys(file: DataFile) -> list[str]:
    text = re.sub(r"^[^{]*", "", file.read_head().decode(errors="replace"))
    try:
        return list(json.JSONDecoder().raw_decode(text)[0])
    except (ValueError, RecursionError):
        return []


def _value_sql(connection: DuckdbConnection, key: str, classes: set[str]) -> str:
    pointer = connection.dialect.string("/" + key.replace("~", "~0").replace("/", "~1"))
    for type, held in _TYPES.items():
        if classes <= held:
            return f"json_extract_string(json, {pointer})::{type}"
    return f"nullif(json_extract(json, {pointer})::VARCHAR, 'null')::JSON"
