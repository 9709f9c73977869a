"""What DuckDB's plan tells of a query."""

import json
import re

from dbsample.engines.duckdb.connection import DuckdbConnection

_VOLATILE = "SELECT DISTINCT function_name FROM duckdb_functions() WHERE stability = 'VOLATILE'"


def steps_of(connection: DuckdbConnection, sql: str) -> set[str]:
    plan = connection.run(f"EXPLAIN (FORMAT json) {sql}")[0][1]
    steps = json.loads(plan)
    for step in steps:
        steps += step["children"]
    return {step["name"] for step in steps} | ({"SAMPLE"} if "Sample Method" in plan else set())


def calls_a_volatile_function(connection: DuckdbConnection, sql: str) -> bool:
    """True also if that cannot be told."""
    [[bound]] = connection.run("SELECT json_serialize_plan(?)", sql)
    # A name ends a path, as in ["system","main","random"].
    called = set(re.findall(r'"(\w+)"\]', bound))
    return '"error":false' not in bound or any(n in called for (n,) in connection.run(_VOLATILE))
