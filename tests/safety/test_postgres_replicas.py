"""A write never reaches the source by replication, and a clone is still a valid target."""

import pytest

import dbsample
from dbsample import OutputError
from tests.safety.pg_helpers import REPLACE, count, until
from tests.support.postgres import local_server

pytestmark = pytest.mark.slow

FILLED = """
CREATE ROLE plain LOGIN; CREATE TABLE t (id int PRIMARY KEY); ALTER TABLE t OWNER TO plain;
GRANT CREATE ON SCHEMA public TO plain; INSERT INTO t SELECT generate_series(1, 50)"""
STREAMS = "EXISTS (SELECT FROM pg_stat_wal_receiver WHERE status = 'streaming')"


def between(source, target):
    source, target = (each.changed(username="plain").url for each in (source, target))
    return "t", "-k", 5, "--db", source, "--into-db", target


def assert_refused(cli, source, target):
    for mode in ((), ("--if-exists", "append"), REPLACE):
        cli(*between(source, target), "--related", *mode).fails(1, "is a replica of it")
    cli(*between(source, target), "--into", "t", *REPLACE).fails(1, "the query reads table")
    assert count(target, "t") == 50


@pytest.mark.parametrize("version", [None, "pg13", "pg18"])
def test_the_primary_of_a_standby_is_refused_and_a_promoted_clone_is_not(start, cli, version):
    primary = start(local_server(version, full_page_writes="on"))
    primary.run(FILLED)
    standby, clone = (start(local_server(version, standby_of=primary)) for _ in range(2))
    cascaded = start(local_server(version, standby_of=standby))
    clone.run("SELECT pg_promote()")
    clone.run("CREATE TABLE ahead AS SELECT generate_series(1, 9); SELECT pg_switch_wal()")
    for source in (standby, cascaded):
        until(source, STREAMS)
        assert_refused(cli, source, primary)
    cli(*between(standby, primary), "--into", "some_of_t").ok()
    for _ in range(4):  # so that its position in the log does not tell it from the primary
        clone.run("INSERT INTO ahead VALUES (1); SELECT pg_switch_wal()")
    for source in (primary, standby, cascaded):
        cli(*between(source, clone), "--related", *REPLACE).ok()
    assert (count(clone, "t"), count(primary, "t")) == (5, 50)

    standby.run("ALTER SYSTEM SET primary_conninfo = ''")
    standby.run("SELECT pg_reload_conf()")
    until(primary, "NOT EXISTS (SELECT FROM pg_stat_replication)")
    for source in (standby, cascaded):
        cli(*between(source, primary), "--related", *REPLACE).fails(1, "taken for its primary")
    primary.run("CREATE DATABASE fresh OWNER plain")
    cli(*between(standby, primary.changed(database="fresh")), "--related").ok()


@pytest.mark.parametrize("version", [None, "pg13", "pg18"])
def test_the_publisher_of_a_subscriber_is_refused(start, cli, version):
    publisher = start(local_server(version, wal_level="logical"))
    publisher.run(FILLED)
    chain = [publisher]
    for name in ("near", "far"):
        publisher.run(f"CREATE DATABASE {name} OWNER plain")
        last, follower = chain[-1], publisher.changed(database=name)
        follower.run("CREATE TABLE t (id int PRIMARY KEY); ALTER TABLE t OWNER TO plain")
        last.run("CREATE PUBLICATION everything FOR TABLE t")
        last.run(f"SELECT pg_create_logical_replication_slot('{name}', 'pgoutput')")
        follower.run(
            f"CREATE SUBSCRIPTION {name} CONNECTION '{last.url}' PUBLICATION everything "
            "WITH (create_slot = false)"
        )
        until(follower, "count(*) = 50 FROM t")
        chain.append(follower)
    for source in chain[1:]:
        assert_refused(cli, source, publisher)
    cli(*between(publisher, chain[2]), "--related", *REPLACE).ok()


def test_the_source_is_known_again_after_a_restart(start):
    server = start(local_server())
    server.run(FILLED)
    taken = dbsample.subset("t", 5, db=server.url)
    object.__setattr__(taken._origin.database, "started", "0")
    with pytest.raises(OutputError, match="Name another one"):
        taken.write_db(server.url, if_exists="replace", force=True)
    assert count(server, "t") == 50
