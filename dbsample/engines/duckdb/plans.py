"""What DuckDB's plan tells of a query."""

import json
import re

from dbsample.engines.duckdb.connection import DuckdbConnection

# Listing the functions takes as long as many a query, and only a caller can have added to them.
BUILT_IN_VOLATILE = {
    *("random", "uuid", "uuidv4", "uuidv7", "gen_random_uuid", "setseed", "sleep_ms", "error"),
    *("nextval", "currval", "setval", "stats", "vector_type", "write_log", "current_query"),
    *("current_connection_id", "current_query_id", "current_transaction_id"),
}
VOLATILE = "SELECT DISTINCT function_name FROM duckdb_functions() WHERE stability = 'VOLATILE'"


def steps_of(connection: DuckdbConnection, sql: str) -> set[str]:
    plan = connection.run(f"EXPLAIN (FORMAT json) {sql}")[0][1]
    steps = json.loads(plan)
    for step in steps:
        steps += step["children"]
    return {step["name"] for step in steps} | ({"SAMPLE"} if "Sample Method" in plan else set())


def calls_a_volatile_function(connection: DuckdbConnection, sql: str) -> bool:
    """Whether the query calls a volatile function, or that cannot be ruled out."""
    [[bound]] = connection.run("SELECT json_serialize_plan(?)", sql)
    # A name ends a path, as in ["system","main","random"].
    called = set(re.findall(r'"(\w+)"\]', bound))
    volatile = BUILT_IN_VOLATILE if connection.own else {n for (n,) in connection.run(VOLATILE)}
    return '"error":false' not in bound or not called.isdisjoint(volatile)
