"""The large objects that a subset's rows name come along, and no others."""

from pathlib import Path

import pytest

import dbsample
from dbsample import OutputError

_CONTENTS = "SELECT id, md5(lo_get(file)), (SELECT count(*) FROM pg_largeobject_metadata) FROM doc"


@pytest.fixture
def docs(pg):
    pg.run("""
        CREATE TABLE doc (id int PRIMARY KEY, file oid, copy oid, kind oid DEFAULT 25);
        INSERT INTO doc SELECT id, lo_from_bytea(0, convert_to(repeat(id::text, size), 'UTF8'))
        FROM (VALUES (1, 0), (2, 1000000), (3, 2000001), (4, 5)) v(id, size);
        INSERT INTO doc VALUES (0);
        UPDATE doc SET copy = file""")
    return pg


def test_they_arrive_in_a_database_and_by_a_script(docs, empty):
    first, second = empty("pg"), empty("pg")
    subset = dbsample.subset("doc", db=docs.url, where="id < 4", app=True, into_db=first.url)
    subset.write("out.sql")
    second.load(Path("out.sql").read_bytes())
    expected = [(id, digest, 3) for id, digest, _ in sorted(docs.run(_CONTENTS))[:4]]
    assert first.run(_CONTENTS) == second.run(_CONTENTS) == expected


def test_only_a_replace_overwrites_one(docs, empty):
    target = empty("pg")
    keywords = {"db": docs.url, "where": "id = 4", "into_db": target.url}
    dbsample.subset("doc", **keywords)
    dbsample.subset("doc", if_exists="append", **keywords)
    docs.run("SELECT lo_put(file, 5, 'more') FROM doc WHERE id = 4")
    with pytest.raises(OutputError, match="with other bytes"):
        dbsample.subset("doc", if_exists="append", **keywords)
    dbsample.subset("doc", if_exists="replace", force=True, **keywords)
    assert target.run("SELECT lo_get(file) FROM doc") == [(b"44444more",)]


def test_an_output_without_them_says_so(docs):
    for where in ({"output": "out/"}, {"into_db": "out.db"}):
        lost = dbsample.subset("doc", db=docs.url, **where).not_carried_over
        assert [name for name in lost if "large" in name] == [
            "the large objects of doc.file",
            "the large objects of doc.copy",
        ]


def test_masks_let_them_out_only_on_request(docs, empty):
    for rules, count in (({}, 0), ({"file": "keep"}, 4)):
        target = empty("pg")
        mask = {"*": "auto", **rules}
        subset = dbsample.subset("doc", db=docs.url, into_db=target.url, mask=mask)
        assert target.run("SELECT count(*) FROM pg_largeobject_metadata") == [(count,)]
        assert any("pass --mask doc.copy=keep" in notice for notice in subset.notices)


def test_those_that_the_role_may_not_read_are_named(docs, cli):
    role = docs.url.rpartition("/")[2]
    docs.run(f"CREATE ROLE {role} LOGIN; GRANT SELECT ON doc TO {role}")
    outcome = cli("doc", "--related", "-q", "--db", docs.changed(username=role).url)
    assert "lo_from_bytea" not in outcome.ok()
    assert "4 large objects of doc.file are not copied" in outcome.err
    assert "GRANT SELECT ON LARGE OBJECT" in outcome.err
