"""What is already in a MySQL or MariaDB target leads no write to another table or to the source."""

import pytest

import dbsample
from dbsample import OutputError, ToTable
from dbsample.engines.base.dialect import Table
from dbsample.engines.mysql.code import Code
from tests.safety.mysql_helpers import (
    SERVERS,
    as_role,
    before_statement,
    column,
    name_of,
    on,
    run,
    things,
)
from tests.support import mysql
from tests.support.command import finish, running

REPLACE = {"if_exists": "replace", "force": True}
ITEM = "CREATE TABLE item (id int PRIMARY KEY)"
MEMO = ["CREATE TABLE memo (item int)", "INSERT INTO memo VALUES (7)"]
WRITER = "SELECT, INSERT, DELETE"


@pytest.fixture
def source(empty, engine):
    return run(empty(engine), ITEM, "INSERT INTO item VALUES (1), (2)", *MEMO)


@pytest.fixture
def target(empty, engine):
    return run(empty(engine), ITEM, "INSERT INTO item VALUES (7)", *MEMO)


def copy(source, target, **options):
    return dbsample.subset("item", db=source.url, into_db=target.url, **options)


@pytest.mark.parametrize(
    ("sql", "written"),
    [
        ("SET NEW.a = REPLACE(NEW.a, 'x', INSERT('abc', 1, 1, 'DELETE FROM s'))", ""),
        ("INSERT IGNORE INTO o.a (x) SELECT 1 FROM b ON DUPLICATE KEY UPDATE x = 1", "o.a"),
        ("BEGIN SELECT 1 INTO @n FROM a FOR UPDATE; REPLACE `b c` SET x = 1; END", "d.b c"),
        (
            "UPDATE a x JOIN (o.b, c) USING (p, q), 2nd SET x.n = (SELECT 1 FROM e)",
            "d.a;o.b;d.c;d.2nd",
        ),
        ("DELETE x FROM a x JOIN b ON f(1, 2) WHERE id IN (SELECT 1 FROM c)", "d.a;d.b"),
        ("CREATE TRIGGER x AFTER DELETE ON t FOR EACH ROW DELETE FROM a", "d.a"),
    ],
)
def test_the_tables_that_code_writes(sql, written):
    tables = [Table(*name.split(".")) for name in written.split(";") if name]
    assert list(Code(sql).written("d")) == tables


@on(*SERVERS)
@pytest.mark.parametrize("grants", ["ALL", WRITER])
@pytest.mark.parametrize(
    "body", ["DELETE FROM memo", "CALL forget()", "DELETE FROM memos", "SET @n = forgotten()"]
)
def test_a_replace_fires_no_trigger_that_writes_elsewhere(source, target, grants, body):
    run(
        target,
        "CREATE VIEW memos AS SELECT * FROM memo",
        "CREATE PROCEDURE forget() DELETE FROM memo",
        "CREATE FUNCTION forgotten() RETURNS int DETERMINISTIC BEGIN CALL forget(); RETURN 1; END",
        f"CREATE TRIGGER tidy AFTER DELETE ON item FOR EACH ROW {body}",
    )
    with pytest.raises(OutputError, match=r"trigger tidy .*memo|GRANT TRIGGER"):
        copy(source, as_role(target, grants), **REPLACE)
    assert column(target, "SELECT * FROM memo UNION ALL SELECT * FROM item") == [7, 7]


@on(*SERVERS)
@pytest.mark.parametrize("grants", ["ALL", WRITER])
def test_a_trigger_that_stays_in_its_row_is_no_obstacle(source, target, grants):
    target.run("CREATE TRIGGER kept BEFORE INSERT ON item FOR EACH ROW SET NEW.id = abs(NEW.id)")
    copy(source, as_role(target, grants), **REPLACE)
    assert column(target, "SELECT id FROM item") == [1, 2]


@on("maria", "mysql84")
@pytest.mark.parametrize("grants", ["ALL", WRITER])
def test_no_trigger_leads_to_the_source(source, target, grants):
    run(
        target,
        "CREATE TRIGGER noted AFTER INSERT ON item FOR EACH ROW INSERT INTO memo VALUES (NEW.id)",
        "CREATE TRIGGER passed AFTER INSERT ON memo FOR EACH ROW "
        f"UPDATE {name_of(source)}.memo SET item = 0",
    )
    role = as_role(target, grants)
    with pytest.raises(OutputError, match="trigger"):
        copy(source, role, if_exists="append")
    with pytest.raises(OutputError, match="trigger"):
        to = ToTable("item", role.url, if_exists="append", no_record=True)
        dbsample.sample("item", db=source.url, to=to)
    assert column(source, "SELECT * FROM memo") == [7]
    target.run("DROP TRIGGER passed")
    copy(source, target, if_exists="append")
    assert column(target, "SELECT * FROM memo") == [1, 2, 7]


@on("maria", "mysql84")
def test_no_merge_table_leads_to_the_source(source, target):
    source.run("ALTER TABLE memo ENGINE MyISAM")
    run(
        target,
        f"ALTER TABLE memo ENGINE MERGE UNION ({name_of(source)}.memo) INSERT_METHOD LAST",
        "CREATE TRIGGER noted AFTER INSERT ON item FOR EACH ROW INSERT INTO memo VALUES (NEW.id)",
    )
    for root in ("item", "memo"):
        with pytest.raises(OutputError, match=r"elsewhere|storage engine"):
            dbsample.subset(root, db=source.url, into_db=target.url, if_exists="append")
    assert column(source, "SELECT * FROM memo") == [7]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["maria"])
@pytest.mark.parametrize("grants", ["ALL", WRITER])
def test_no_federated_table_on_another_server_leads_to_the_source(source, start, grants):
    server = start(mysql.local_server("--plugin-load-add=ha_federatedx"))
    target = run(
        start(server.database()),
        ITEM,
        f"CREATE TABLE memo ENGINE FEDERATED CONNECTION '{source.url}/memo'",
        "CREATE TRIGGER noted AFTER INSERT ON item FOR EACH ROW INSERT INTO memo VALUES (NEW.id)",
    )
    role = as_role(target, grants)
    for root, mode in [("item", {"if_exists": "append"}), ("memo", REPLACE)]:
        with pytest.raises(OutputError, match=r"elsewhere|GRANT TRIGGER"):
            dbsample.subset(root, db=source.url, into_db=role.url, **mode)
    assert column(source, "SELECT * FROM memo") == [7]


@on("maria")
def test_no_default_moves_a_sequence_of_the_source(source, target):
    source.run("CREATE SEQUENCE ticket")
    target.run(f"ALTER TABLE item ADD n int DEFAULT nextval({name_of(source)}.ticket)")
    [(before,)] = source.run("SELECT nextval(ticket)")
    with pytest.raises(OutputError, match="a sequence of the source"):
        copy(source, target, if_exists="append")
    assert source.run("SELECT nextval(ticket)") == [(before + 1,)]


@on(*SERVERS)
@pytest.mark.parametrize("rule", ["CASCADE", "RESTRICT"])
@pytest.mark.parametrize("is_seen", [True, False])
@pytest.mark.parametrize("how", ["subset", "sample", "since"])
def test_a_key_from_another_database(source, empty, engine, rule, is_seen, how):
    target, other = empty(engine), empty(engine)
    role = target if is_seen else as_role(target, "ALL")
    dbsample.sample("item", db=source.url, k=2, to=ToTable("item", role.url, since="id"))
    target.run("ALTER TABLE item ADD PRIMARY KEY (id)")
    key = f"FOREIGN KEY (item) REFERENCES {name_of(target)}.item (id) ON DELETE {rule}"
    run(other, f"CREATE TABLE bill (item int, {key})", "INSERT INTO bill VALUES (1), (2)")
    source.run(f"INSERT INTO item VALUES {', '.join(f'({n})' for n in range(3, 99))}")
    before = other.run("SHOW CREATE TABLE bill")
    try:
        if how == "subset":
            copy(source, role, **REPLACE)
        else:
            to = ToTable("item", role.url, **({"since": "id"} if how == "since" else REPLACE))
            dbsample.sample("item", db=source.url, k=2, to=to)
    except OutputError:
        assert column(target, "SELECT id FROM item") == [1, 2]
        assert not [name for name in things(target) if "_old_" in name or "_new_" in name]
    else:  # these servers give no sign of the key, which is then kept from cascading
        assert not is_seen and how != "sample"
        assert engine in ("mysql80", "mysql84") or (engine, rule) == ("maria", "RESTRICT")
    assert column(other, "SELECT * FROM bill") == [1, 2]
    assert other.run("SHOW CREATE TABLE bill") == before


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["maria", "mysql84"])
def test_two_replaces_take_turns(source, target, start):
    flags = ["--related", "--where", "id = 2", "--if-exists", "replace", "--force"]
    others = []

    def overlap():
        others.append(start(running("item", "--db", source.url, "--into-db", target.url, *flags)))
        assert any(b"waiting for another run" in line for line in others[0].stderr)

    with before_statement("COMMIT", overlap):
        copy(source, target, where="id = 1", **REPLACE)
    finish(others[0]).ok()
    assert column(target, "SELECT id FROM item") == [2]


@on("maria", "mysql84")
def test_databases_that_differ_in_case_are_two(source):
    name = name_of(source).upper()
    source.run(f"CREATE DATABASE {name}")
    try:
        target = source.changed(database=name)
        target.run("CREATE VIEW only_here AS SELECT 1")
        for mode in ({}, REPLACE):
            copy(source, target, app=True, where="id = 1", **mode)
        assert column(target, "SELECT id FROM item") == [1]
        assert column(source, "SELECT id FROM item") == [1, 2]
    finally:
        source.run(f"DROP DATABASE {name}")


@on("maria", "mysql84")
def test_a_copied_trigger_reaches_no_database_that_the_role_cannot_see(source, empty, engine):
    hidden, target = run(empty(engine), *MEMO), empty(engine)
    source.run(
        "CREATE TRIGGER told AFTER INSERT ON item FOR EACH ROW "
        f"DELETE m FROM {name_of(hidden)}.memo m WHERE m.item = NEW.id"
    )
    taken = copy(as_role(source, "ALL"), target, app=True)
    assert f"trigger told (it reaches the database {name_of(hidden)})" in taken.not_carried_over


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["maria", "mysql84"])
def test_a_server_that_ignores_the_case_of_names(start, empty, engine):
    flag = "--lower-case-table-names=1"
    server = start(
        mysql.local_server(flag) if engine == "maria" else mysql.local_mysql_server(engine, flag)
    )
    source, target = start(server.database()), start(server.database())
    loud = name_of(source).upper()
    run(
        source,
        ITEM,
        *MEMO,
        "INSERT INTO item VALUES (1), (2)",
        f"CREATE PROCEDURE bump() UPDATE {loud}.Memo SET item = item + 10",
        f"CREATE VIEW items AS SELECT * FROM {loud}.Item",
        f"CREATE TRIGGER counted AFTER INSERT ON Item FOR EACH ROW BEGIN "
        f"UPDATE `{loud}`.MEMO SET Memo.item = item + 1; CALL {loud}.bump(); END",
    )
    for each in (target, empty(engine)):
        copy(source, each, app=True, whole="memo")
        each.run("INSERT INTO item VALUES (3)")
        assert each.run("SELECT item, (SELECT count(*) FROM items) FROM memo") == [(18, 3)]
    for root, into in [("item", loud), (f"{loud}.item", name_of(source))]:
        for db in (source, server):
            if db is source or "." in root:
                with pytest.raises(OutputError, match="source's own"):
                    url = source.changed(database=into).url
                    dbsample.subset(root, 1, db=db.url, into_db=url, **REPLACE)
    target.run(f"CREATE TRIGGER back AFTER INSERT ON item FOR EACH ROW DELETE FROM {loud}.Memo")
    with pytest.raises(OutputError, match="of the source"):
        copy(source, target, if_exists="append")
    assert column(source, "SELECT * FROM memo UNION ALL SELECT * FROM item") == [1, 2, 7]
