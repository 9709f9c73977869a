"""A write in PostgreSQL stays within its tables, takes its turn, and tells its outcome truly."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import dbsample
from dbsample import OutputError
from tests.safety.pg_helpers import REPLACE, count, role, until
from tests.support.wire import Relay

ITEM = "CREATE TABLE item (id int PRIMARY KEY)"
OLD = f"{ITEM}; INSERT INTO item VALUES (7), (8); CREATE TABLE note AS SELECT 7 AS id"
WIPE = """
CREATE FUNCTION wipe() RETURNS trigger SECURITY DEFINER LANGUAGE plpgsql AS
  'BEGIN DELETE FROM note; RETURN NULL; END'"""
FOREIGN = "CREATE FOREIGN DATA WRAPPER w; CREATE SERVER s FOREIGN DATA WRAPPER w"
HOOKS = {
    "delete": "CREATE TRIGGER hook AFTER DELETE ON item FOR EACH ROW EXECUTE FUNCTION wipe()",
    "insert": "CREATE TRIGGER hook AFTER INSERT OR TRUNCATE ON item EXECUTE FUNCTION wipe()",
    "rule": "CREATE RULE hook AS ON DELETE TO item DO INSTEAD DELETE FROM note",
}


@pytest.fixture(
    params=["pg", *(pytest.param(name, marks=pytest.mark.slow) for name in ("pg13", "pg18"))]
)
def target(request, empty):
    return empty(request.param)


@pytest.fixture
def write(pg, cli):
    """Write the rows 1 and 2 of `item`, as a subset or else as the options say."""
    pg.run(f"{ITEM}; INSERT INTO item VALUES (1), (2)")

    def command(target, *options):
        kind = () if "--into" in options else ("--related",)
        return cli("item", "--db", pg.url, "--into-db", target.url, *kind, *options)

    return command


def ids(db, table="item"):
    return [id for (id,) in db.run(f"SELECT id FROM {table} ORDER BY 1")]


@pytest.mark.parametrize("hidden_by", ["policy", "grant"])
@pytest.mark.parametrize("action", ["CASCADE", "SET NULL"])
def test_a_replace_never_cascades_into_rows_that_it_cannot_see(
    target, write, start, hidden_by, action
):
    name, plain = start(role(target))
    target.run(
        f"{OLD}; ALTER TABLE item OWNER TO {name};"
        f"ALTER TABLE note ADD FOREIGN KEY (id) REFERENCES item ON DELETE {action}"
    )
    if hidden_by == "policy":
        target.run(f"ALTER TABLE note OWNER TO {name}, ENABLE ROW LEVEL SECURITY")
        target.run("ALTER TABLE note FORCE ROW LEVEL SECURITY")
    write(plain, *REPLACE).fails(1, "would cascade into" if hidden_by == "policy" else "note")
    assert (ids(target), ids(target, "note")) == ([7, 8], [7])


@pytest.mark.parametrize("hook", HOOKS)
def test_triggers_and_rules_are_off_or_the_replace_is_undone(target, write, start, hook):
    name, plain = start(role(target))
    target.run(f"{OLD}; {WIPE}; {HOOKS[hook]}; GRANT SELECT, INSERT, DELETE ON item TO {name}")
    said = ["keeps rows"] if hook == "rule" else ["would also change table note", "hook on item"]
    write(plain, *REPLACE).fails(1, *said)
    assert (ids(target), ids(target, "note")) == ([7, 8], [7])
    for options in ((), ("--into", "item")):
        write(target, *REPLACE, *options).ok()
        assert (ids(target), ids(target, "note")) == ([1, 2], [7])
    target.run("INSERT INTO item VALUES (3); DELETE FROM item")
    assert ids(target, "note") == []


def test_a_trigger_that_keeps_to_its_table_needs_no_owner(target, write, start):
    name, plain = start(role(target))
    target.run(
        f"{OLD}; GRANT SELECT, INSERT, DELETE ON item TO {name}; CREATE FUNCTION same() RETURNS "
        "trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';"
        "CREATE TRIGGER same BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION same()"
    )
    write(plain, *REPLACE).ok()
    assert ids(target) == [1, 2]


def test_partitions_are_replaced_with_their_table_and_heirs_are_not(target, write, start):
    name, plain = start(role(target))
    target.run(
        f"{ITEM} PARTITION BY RANGE (id); CREATE TABLE part PARTITION OF item DEFAULT;"
        f"INSERT INTO item VALUES (7); CREATE TABLE note AS SELECT 7 AS id; {WIPE};"
        "CREATE TRIGGER hook AFTER INSERT ON item FOR EACH ROW EXECUTE FUNCTION wipe();"
        f"ALTER TABLE item OWNER TO {name}; ALTER TABLE part OWNER TO {name};"
        "CREATE TABLE tag (id int REFERENCES part ON DELETE CASCADE); INSERT INTO tag VALUES (7)"
    )
    write(target, *REPLACE).fails(1, 'rows of "tag"')
    target.run("DROP TABLE tag")
    write(target, *REPLACE).ok()
    assert (ids(target), ids(target, "note")) == ([1, 2], [7])
    write(plain, *REPLACE)  # Before PostgreSQL 15, the partition's trigger needs a superuser.
    assert (ids(target), ids(target, "note")) == ([1, 2], [7])
    with pytest.raises(OutputError, match="is a part of item"):
        dbsample.sample("SELECT 1 AS id, 2 AS more", db=target.url).write_table(
            "part", if_exists="replace", force=True
        )
    target.run(
        f"DROP TABLE item; {ITEM}; CREATE TABLE heir () INHERITS (item);INSERT INTO heir VALUES (9)"
    )
    write(target, *REPLACE).ok()
    assert ids(target, "heir") == [9]


def test_a_partition_that_is_read_is_not_replaced_through_its_table(pg, cli):
    pg.run(
        f"{ITEM} PARTITION BY RANGE (id); CREATE TABLE part PARTITION OF item DEFAULT;"
        "INSERT INTO item VALUES (7), (8)"
    )
    cli("part", "-k", 1, "--db", pg.url, "--into", "item", *REPLACE).fails(1, "the query reads")
    assert ids(pg) == [7, 8]


def test_a_table_whose_policy_hides_rows_is_not_half_emptied(target, write, start):
    name, plain = start(role(target))
    target.run(f"{OLD}; GRANT SELECT, INSERT, DELETE ON item TO {name}")
    target.run("ALTER TABLE item ENABLE ROW LEVEL SECURITY")
    write(plain, *REPLACE).fails(1, "row-level security may hide rows of item")


@pytest.mark.parametrize(
    ("schema", "cause"),
    [
        (
            "CREATE TABLE item (id int) PARTITION BY LIST (id);"
            "CREATE FOREIGN TABLE far PARTITION OF item DEFAULT SERVER s",
            "far in the target is a foreign table",
        ),
        (
            f"{ITEM}; CREATE FOREIGN TABLE far (id int) SERVER s; CREATE VIEW note AS TABLE far;"
            f"{WIPE}; {HOOKS['insert']}",
            "leads to the foreign table far",
        ),
        (
            f"{ITEM}; CREATE EXTENSION dblink; CREATE TABLE note (id int);"
            "CREATE FUNCTION tell() RETURNS text LANGUAGE sql AS $$SELECT dblink_exec('none')$$;"
            f"CREATE RULE tell AS ON DELETE TO note DO ALSO SELECT tell(); {WIPE};"
            + HOOKS["insert"],
            "leads to the function tell",
        ),
    ],
    ids=["partition", "view", "dblink"],
)
def test_nothing_is_set_off_that_leaves_the_database(target, write, schema, cause):
    target.run(f"{FOREIGN}; {schema}")
    for options in ((), ("--into", "item")):
        write(target, "--if-exists", "append", *options).fails(1, cause)
    assert write(target, *REPLACE).code == (1 if "PARTITION" in schema else 0)


@pytest.mark.slow
@pytest.mark.parametrize("second", ["subset", "sample"])
def test_runs_on_one_target_take_turns(pg, empty, start, second):
    target = empty("pg")
    name, plain = start(role(target))
    pg.run(f"{ITEM}; INSERT INTO item VALUES (1), (2)")
    target.run(
        f"{ITEM}; GRANT SELECT, INSERT, DELETE ON item TO {name};"
        "CREATE FUNCTION gate() RETURNS bool LANGUAGE sql AS "
        "'SELECT true FROM pg_advisory_xact_lock_shared(1)';"
        "ALTER TABLE item ADD CHECK (id <> 1 OR gate())"
    )
    options = {"if_exists": "replace", "force": True}
    with ThreadPoolExecutor() as pool, target.connect() as gate:
        gate.execute("SELECT pg_advisory_lock(1)")
        one = dbsample.subset("item", db=pg.url, where="id = 1")
        first = pool.submit(one.write_db, plain.url, **options)
        until(target, "EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted)")
        take = getattr(dbsample, second)("item", db=pg.url, where="id = 2")
        if second == "subset":
            later = pool.submit(take.write_db, target.url, **options)
        else:
            later = pool.submit(take.write_table, "item", db=target.url, **options)
        until(target, "bool_or(query LIKE 'SELECT CASE%pg_try_advisory%') FROM pg_stat_activity")
        assert not later.done()
        gate.execute("SELECT pg_advisory_unlock(1)")
        first.result(), later.result()
    assert ids(target) == [2]


@pytest.mark.parametrize("options", [(), ("--into", "item")])
def test_a_commit_without_an_answer_is_not_said_to_have_changed_nothing(empty, write, options):
    target = empty("pg")

    def lose_the_answer(data):
        if b"COMMIT\0" in data:
            relay._sockets[-2].shutdown(2)
        return data

    with Relay(target.port, lose_the_answer) as relay:
        outcome = write(target.changed(port=relay.port), *options)
        until(target, "to_regclass('item') IS NOT NULL")
    outcome.fails(1, "COMMIT was not answered", "either all")
    assert ("Nothing was changed" in outcome.err, count(target, "item")) == (False, 2)
