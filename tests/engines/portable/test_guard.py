"""The guard reads each warehouse's own quotes and comments."""

import pytest

from dbsample.engines.portable.dialect import rules_of
from dbsample.sql.guard import Refusal, extent
from dbsample.sql.statement import build_statement


@pytest.mark.parametrize(
    ("engine", "sql"),
    [
        ("oracle", "SELECT truncate(price, 2), insert(a, 1, 1, 'b') FROM t"),
        ("trino", r"SELECT truncate(price, 2), 'ends in \', a[1] AS update FROM t"),
        ("snowflake", r"SELECT 'O\'Neil; drop', $$it's; into$$, $1 // it's;" + "\nFROM t"),
        ("bigquery", "SELECT '''it's;''', \"a\\\";\", r'\\d;' # it's;\nFROM my-project.ds.t"),
        ("redshift", r"SELECT 'O\'Neil;', $$it's;$$ FROM t"),
        ("clickhousedb", r"SELECT 'O\'Neil;', `a\`;` FROM t"),
        ("databricks", r"SELECT 'O\'Neil;' FROM t"),
        ("mssql", "SELECT [it's;] /* a /* b */ ; */ FROM t"),
    ],
)
def test_a_query_passes_and_a_second_statement_does_not(engine, sql):
    assert extent(sql, rules_of(engine)) == (0, len(sql))
    with pytest.raises(Refusal, match="more than one statement"):
        extent(f"{sql}; DROP TABLE t", rules_of(engine))


def test_a_project_with_dashes_is_a_name_on_bigquery():
    statement = build_statement("my-project.ds.t", "a > 1", rules_of("bigquery"), repr)
    assert [part.text for part in statement.table] == ["my-project", "ds", "t"]
