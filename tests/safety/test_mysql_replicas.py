"""A MySQL or MariaDB replica's primary is no target, and a clone of it is one."""

from contextlib import ExitStack

import pytest

import dbsample
from dbsample import OutputError
from tests.conftest import _required
from tests.safety.mysql_helpers import as_role, column, run
from tests.support import mysql
from tests.support.processes import wait_until

pytestmark = pytest.mark.slow

SHOP = ["CREATE DATABASE shop", "CREATE TABLE shop.t (id int PRIMARY KEY)"]
ROWS = f"INSERT INTO shop.t VALUES {', '.join(f'({n})' for n in range(20))}"
REPLACE = {"if_exists": "replace", "force": True}


def _server(kind, number):
    flags = [f"--server-id={number}", "--log-bin=binlog", "--skip-name-resolve"]
    if kind == "maria":
        return mysql.local_server(*flags)
    gtids = ["--gtid-mode=ON", "--enforce-gtid-consistency=ON"] if kind == "gtid" else []
    return mysql.local_mysql_server("mysql84", *flags[:2], *gtids)


@pytest.fixture(scope="module", params=["maria", "mysql84", "gtid"])
def servers(request):
    """The kind, and the primary, its replica and its clone, each as root and as a plain role."""
    kind = request.param
    with ExitStack() as stack:
        primary, replica, clone = (
            stack.enter_context(_required(_server(kind, number))) for number in (1, 2, 1)
        )
        follow = (
            "CHANGE MASTER TO master_host = '127.0.0.1', master_user = 'root', master_port = "
            if kind == "maria"
            else "CHANGE REPLICATION SOURCE TO source_host = '127.0.0.1', source_user = 'root', "
            "source_port = "
        )
        run(replica, f"{follow}{primary.port}", "START REPLICA")
        primary, clone = (run(db, *SHOP, ROWS).changed(database="shop") for db in (primary, clone))
        owner, tester = as_role(primary, "ALL"), as_role(clone, "ALL")
        user = owner.sqlalchemy_url.username
        wait_until(lambda: replica.run(f"SELECT 1 FROM mysql.db WHERE user = '{user}'"))
        replica = replica.changed(database="shop")
        reader = replica.changed(username=user)
        yield kind, (primary, owner), (replica, reader), (clone, tester)


@pytest.mark.parametrize("writer", [0, 1], ids=["root writes", "a role writes"])
@pytest.mark.parametrize("reader", [0, 1], ids=["root reads", "a role reads"])
def test_the_primary_is_refused(servers, reader, writer):
    _, primary, replica, _ = servers
    source, target = replica[reader].url, primary[writer].url
    for mode in ({}, {"if_exists": "append"}, REPLACE):
        with pytest.raises(OutputError, match="replica"):
            dbsample.subset("t", 2, db=source, into_db=target, **mode)
    with pytest.raises(OutputError, match="the query reads"):
        dbsample.sample("t", 2, db=source, to=dbsample.ToTable("t", target, **REPLACE))
    assert len(column(primary[0], "SELECT id FROM t")) == 20


@pytest.mark.parametrize("writer", [0, 1], ids=["root writes", "a role writes"])
@pytest.mark.parametrize("reader", [0, 1], ids=["root reads", "a role reads"])
def test_a_clone_is_a_target(servers, cli, reader, writer):
    kind, _, replica, clone = servers
    flags = ["-k", 2, "--related", "--if-exists", "replace", "--force"]
    outcome = cli("t", "--db", replica[reader].url, "--into-db", clone[writer].url, *flags)
    if kind == "mysql84" and reader and writer:  # nothing that they may see tells the two apart
        outcome.fails(1, "REPLICATION CLIENT")
    else:
        outcome.ok()
        assert len(column(clone[0], "SELECT id FROM t")) == 2


def test_a_stopped_replica_will_still_follow(servers):
    _, primary, replica, _ = servers
    replica[0].run("STOP REPLICA")
    try:
        with pytest.raises(OutputError, match="replica"):
            dbsample.subset("t", 2, db=replica[0].url, into_db=primary[0].url, **REPLACE)
    finally:
        replica[0].run("START REPLICA")
