"""Each server is the release that its name says, as the docs name them as tested."""

import pytest

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("name", "release"), [("mysql80", "8.0."), ("mysql84", "8.4."), ("mysql9", "9.")]
)
def test_mysql_with_its_binary_log(empty, name, release):
    db = empty(name)
    db.load(b"CREATE TABLE t AS SELECT VERSION() AS version, @@log_bin AS logs;")
    [(version, logs)] = db.run("SELECT * FROM t")
    assert version.startswith(release)
    assert logs


@pytest.mark.parametrize(("name", "release"), [("pg13", "13."), ("pg18", "18.")])
def test_postgres(empty, name, release):
    assert empty(name).run("SHOW server_version")[0][0].startswith(release)


def test_postgis(empty):
    sql = "CREATE EXTENSION postgis; SELECT ST_AsText(ST_Point(1, 2))"
    assert empty("postgis").run(sql) == [("POINT(1 2)",)]
