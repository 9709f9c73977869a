"""A rule's WHERE is the source's own SQL, on the real row."""

import json
from pathlib import Path

import pytest

import dbsample

slow = pytest.mark.slow
SETTINGS = [
    "CREATE TABLE setting (id int PRIMARY KEY, k varchar(20), v varchar(40))",
    "INSERT INTO setting VALUES (1, 'rate', '0.01'), (2, 'dsn', 'etl:hunter2'), (3, NULL, 'plain'),"
    " (4, 'dsn', 'bi:swordfish'), (5, 'DSN', 'loud')",
]


def filled(db):
    for sql in SETTINGS:
        db.run(sql)
    return db


def changed(rows):
    real = {1: "0.01", 2: "etl:hunter2", 3: "plain", 4: "bi:swordfish", 5: "loud"}
    return sorted(row[0] for row in rows if row[-1] != real[row[0]])


@slow
def test_each_engine_gives_the_condition_its_own_meaning(source):
    expected = [
        n for (n,) in filled(source).run("SELECT id FROM setting WHERE k = 'dsn' ORDER BY 1")
    ]
    mask = ["v=secret WHERE k = 'dsn'", "k=text"]
    for query in (
        "setting",
        "SELECT * FROM setting ORDER BY v",
        "SELECT id AS n, k, v FROM setting",
    ):
        assert changed(dbsample.sample(query, db=source.url, mask=mask).rows) == list(
            map(int, expected)
        )


@pytest.mark.parametrize(
    "engine", ["lite", pytest.param("pg", marks=slow), pytest.param("maria", marks=slow)]
)
@pytest.mark.parametrize("key", [" PRIMARY KEY", ""])
def test_a_subset_masks_the_rows_that_meet_it(request, empty, engine, key):
    db, new = request.getfixturevalue(engine), empty(engine)
    for sql in [*SETTINGS, "CREATE TABLE open_ones (id int)", "INSERT INTO open_ones VALUES (4)"]:
        db.run(sql.replace(" PRIMARY KEY", key))
    rule = "v LIKE '%:%' AND NOT EXISTS (SELECT 1 FROM open_ones o WHERE o.id = setting.id)"
    dbsample.subset("setting", db=db.url, into_db=new.url, mask=f"setting.v=secret WHERE {rule}")
    assert changed([(int(n), v) for n, v in new.run("SELECT id, v FROM setting")]) == [2]


@slow
def test_a_data_file_takes_it():
    Path("s.csv").write_text("n,k,v\n1,rate,0.01\n2,dsn,etl:hunter2\n3,,plain\n")
    rows = dbsample.sample("s.csv", mask="v=secret WHERE k <> 'rate'").rows
    assert changed([(int(n), v) for n, _, v in rows]) == [2]


def test_null_is_false_and_the_other_rows_are_named(lite):
    sample = dbsample.sample("setting", db=filled(lite).url, mask="v=secret WHERE k <> 'rate'")
    assert changed(sample.rows) == [2, 4, 5]
    assert any("rows that no WHERE fits" in notice for notice in sample.notices)


@pytest.mark.parametrize("options", [{}, {"fast": True}, {"shuffle": True}, {"by": "status"}])
@slow
def test_it_changes_no_row_that_a_seed_picks(options):
    options = {"db": "demo", "seed": 3, "k": 9, **options}
    plain = dbsample.sample("orders", **options).rows
    masked = dbsample.sample("orders", mask="status=text WHERE id % 2 = 0", **options).rows
    assert [row[0] for row in masked] == [row[0] for row in plain]
    assert [a[3] != b[3] for a, b in zip(plain, masked, strict=True)] == [
        row[0] % 2 == 0 for row in plain
    ]


@pytest.mark.parametrize(
    ("condition", "phrase"),
    [
        ("count(*) > 1", "misuse of aggregate"),
        ("kk = 1", "no such column"),
        ("1 = 1; DROP TABLE setting", "more than one statement"),
        ("1 = 1) OR (1 = 1", "closes nothing"),
        ("load_extension('x')", "can act on the server"),
    ],
)
def test_a_bad_one_is_refused_before_the_scan(lite, condition, phrase):
    seen = []
    with pytest.raises(dbsample.QueryError, match=phrase):
        dbsample.sample(
            "setting", db=filled(lite).url, mask=f"v=secret WHERE {condition}", progress=seen.append
        )
    assert not any(progress.done for progress in seen)


@slow
def test_one_that_the_values_do_not_decide_is_refused():
    with pytest.raises(dbsample.QueryError, match="true for one row and false for another"):
        dbsample.sample(
            "SELECT status FROM orders", db="demo", mask="status=text WHERE random() > 0"
        )


def test_a_query_that_cannot_be_repeated_is_refused(lite):
    with pytest.raises(dbsample.QueryError, match="other rows when it ran again"):
        dbsample.sample("SELECT random() n, 'a' v", db=lite.url, mask="v=text WHERE n > 0")


@slow
def test_its_literals_are_hidden(lite, cli):
    rule = "--mask=v=secret WHERE k <> 'confidential'"
    done = cli("setting", "--db", filled(lite).url, rule, "-vv", "--manifest", "m.json")
    done.ok()
    assert "confidential" not in done.err + json.dumps(json.loads(Path("m.json").read_text()))


@slow
def test_no_real_value_goes_back_to_the_server(pg):
    with filled(pg).connect() as connection:
        connection.execute("SET log_statement = 'all'; SET client_min_messages = 'log'")
        logged = []
        connection.add_notice_handler(
            lambda n: logged.append(f"{n.message_primary} {n.message_detail}")
        )
        rows = dbsample.sample("setting", db=connection, mask="v=secret WHERE v LIKE '%:%'").rows
        assert changed(rows) == [2, 4]
        assert "LIKE '%:%'" in "".join(logged)
        assert "hunter2" not in "".join(logged)


@slow
def test_a_refresh_takes_it(lite):
    to = dbsample.ToTable("t", db="new.db", since="id")
    options = {"db": filled(lite).url, "to": to, "mask": "v=secret WHERE k = 'dsn'"}
    dbsample.sample("setting", **options)
    lite.run("INSERT INTO setting VALUES (6, 'dsn', 'new:one'), (7, 'rate', '0.02')")
    values = {row[0]: row[2] for row in dbsample.sample("setting", **options).rows}
    assert (values[6] != "new:one", values[7], "hunter2" in values[2]) == (True, "0.02", False)


@pytest.mark.parametrize("others", [[], pytest.param(["all"], marks=slow)])
def test_a_link_for_some_rows_carries_a_rule_to_just_those(lite, empty, others):
    lite.run(
        """CREATE TABLE post (id integer PRIMARY KEY, extra json);
        CREATE TABLE postmeta (id integer PRIMARY KEY, meta_key text, meta_value text);
        INSERT INTO post VALUES (4711, '{"next": 4712}'), (4712, '{}');
        INSERT INTO postmeta VALUES (1, 'cover', '4711'), (2, 'views', '4712'),
            (3, 'editor', 'ulla@heron.io')"""
    )
    links = ["postmeta.meta_value=post.id WHERE meta_key = 'cover'", "post.extra.$.next=post.id"]
    options = {"db": lite.url, "link": links, "into_db": (new := empty("lite")).url}
    dbsample.subset("postmeta", mask=["post.id=id", *others], **options)
    ids = {str(id) for (id,) in new.run("SELECT id FROM post")}
    cover, views, editor = (v for (v,) in new.run("SELECT meta_value FROM postmeta ORDER BY id"))
    [(following,)] = new.run("SELECT extra ->> 'next' FROM post WHERE extra <> '{}'")
    assert ids == {cover, str(following)} != {"4711", "4712"}
    assert (views == "4712") == (not others)
    assert (editor == "ulla@heron.io") == (not others)
