"""What PostgreSQL 18 adds to a schema."""

from pathlib import Path

import pytest

import dbsample

pytestmark = pytest.mark.slow

SCHEMA = """
CREATE TABLE rate (room int4range, valid int4range, PRIMARY KEY (room, valid WITHOUT OVERLAPS));
INSERT INTO rate SELECT '[1,2)', int4range(n, n + 10) FROM generate_series(0, 40, 10) n;
CREATE TABLE guest (id int PRIMARY KEY);
CREATE TABLE stay (
  id int PRIMARY KEY, room int4range, nights int4range, note text,
  guest int REFERENCES guest NOT ENFORCED, length int GENERATED ALWAYS AS (id * 2) VIRTUAL,
  FOREIGN KEY (room, PERIOD nights) REFERENCES rate (room, PERIOD valid));
INSERT INTO stay VALUES (1, '[1,2)', '[15,25)', NULL, 9), (2, '[1,2)', '[41,42)', 'a', NULL);
ALTER TABLE stay ADD CONSTRAINT noted NOT NULL note NOT VALID"""
DEFINITIONS = """
SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE oid >= 16384 UNION ALL
SELECT attname || attgenerated::text FROM pg_attribute WHERE attrelid = 'stay'::regclass
ORDER BY 1"""


@pytest.fixture
def source(empty):
    source = empty("pg18")
    source.run(SCHEMA)
    return source


def test_a_copy_has_the_same_definitions(source, empty):
    taken = dbsample.subset("stay", db=source.url, where="id = 1", output="a.sql")
    assert [row[1] for row in taken.tables["rate"].rows] == ["[10,20)", "[20,30)"]
    assert taken.orphans == {"stay.guest=guest.id": 1}
    loaded, scripted = empty("pg18"), empty("pg18")
    taken.write_db(loaded.url)
    scripted.load(Path("a.sql").read_bytes())
    assert loaded.run(DEFINITIONS) == scripted.run(DEFINITIONS) == source.run(DEFINITIONS)
    assert loaded.run("SELECT note, length FROM stay") == [(None, 2)]


def test_children_by_period(source):
    taken = dbsample.subset("rate", db=source.url, where="valid @> 20", children="stay")
    assert ([row[0] for row in taken.tables["stay"].rows], taken.counts["rate"]) == ([1], 2)


@pytest.mark.parametrize("engine", ["pg", "maria", "lite"])
def test_other_targets_name_what_they_lack(source, empty, engine):
    target = empty(engine)
    taken = dbsample.subset("stay", db=source.url, into_db=target.url)
    assert sorted(target.run("SELECT note, length FROM stay"), key=str) == [("a", 4), (None, 2)]
    if engine != "pg" or target.run("SHOW server_version_num") < [("18",)]:
        assert {"noted", "rate_pkey"} < {loss.split()[1] for loss in taken.not_carried_over}
