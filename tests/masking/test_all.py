"""`all` masks whatever is not known to be harmless."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import dbsample
from tests.support.library import manage


def rules(db, ddl, mask="all", source="t"):
    db.run(ddl)
    return dbsample.sample(source, db=db.url, mask=mask).manifest["mask"]


def copied(db, root, mask="all", **options):
    """A function that queries the masked copy."""
    dbsample.subset(root, db=db.url, app=True, mask=mask, into_db="copy.db", **options)

    def query(sql):
        with closing(sqlite3.connect("copy.db")) as copy:
            return copy.execute(sql).fetchall()

    return query


@pytest.mark.parametrize(
    ("column", "value", "stays"),
    [
        ("id INTEGER PRIMARY KEY", "7", True),
        ("id INTEGER PRIMARY KEY", "38604417", False),  # as long as a national id
        ("msisdn INTEGER PRIMARY KEY", "46107", False),
        ("badge_id INTEGER", "4417", False),
        ("parent_id INTEGER", "4", True),
        ("t_author INTEGER", "4", True),
        ("id TEXT PRIMARY KEY", "'1b4e28ba-2fa1-41d2-883f-0016d3cca427'", True),
        ("id TEXT PRIMARY KEY", "'1b4e28ba-2fa1-51d2-883f-0016d3cca427'", False),  # of a name
        ("id TEXT PRIMARY KEY", "'0417'", False),
        ("is_open INTEGER", "1", True),
        ("children INTEGER", "1", False),
        ("created_at TIMESTAMP", "'2021-03-04 05:06:07'", True),
        ("updated INTEGER", "1614834367", True),
        ("created TEXT", "'by Wanda'", False),
        ("wed_at TIMESTAMP", "'2021-03-04 05:06:07'", False),
        ("size TEXT CHECK (size IN ('S', 'M'))", "'M'", True),
        ("gender TEXT CHECK (gender IN ('F', 'M'))", "'M'", False),
        ("zzz BLOB", "x'00ff41'", False),
        ("zzz REAL", "1.5", False),
    ],
)
def test_what_stays(lite, column, value, stays):
    chosen = rules(lite, f"CREATE TABLE t ({column}); INSERT INTO t VALUES ({value})")
    assert (set(chosen.values()) == {"keep"}) == stays


def test_a_natural_key_is_masked_alike_and_a_link_that_is_not_declared_stays(lite):
    lite.run("""
        CREATE TABLE voter (number INTEGER PRIMARY KEY);
        CREATE TABLE booth (round INT, id INT, PRIMARY KEY (round, id));
        CREATE TABLE ballot (id INTEGER PRIMARY KEY, cast_by INT REFERENCES voter, booth_id INT);
        INSERT INTO voter VALUES (70155301), (70155302);
        INSERT INTO ballot VALUES (1, 70155301, 31), (2, 70155302, 32);
    """)
    query = copied(lite, "ballot")
    rows = query(
        "SELECT id, booth_id, number FROM ballot JOIN voter ON number = cast_by ORDER BY 1"
    )
    assert [row[:2] for row in rows] == [(1, 31), (2, 32)]
    assert {row[2] for row in rows}.isdisjoint({70155301, 70155302})


@pytest.mark.slow
def test_migrations_and_the_types_of_links_stay(lite):
    lite.run("""
        CREATE TABLE schema_migrations (version TEXT PRIMARY KEY);
        CREATE TABLE migrations (id INTEGER PRIMARY KEY, who TEXT, whence TEXT);
        CREATE TABLE photos (id INTEGER PRIMARY KEY);
        CREATE TABLE likes (id INTEGER PRIMARY KEY, item_type TEXT, item_id INT, blood_type TEXT);
        INSERT INTO schema_migrations VALUES ('20200101120000');
        INSERT INTO migrations VALUES (1, 'Ysolde', 'Trebizond');
        INSERT INTO photos VALUES (5); INSERT INTO likes VALUES (1, 'Photo', 5, 'AB');
    """)
    query = copied(lite, "likes")
    assert query("SELECT * FROM schema_migrations") == [("20200101120000",)]
    assert query("SELECT item_type, item_id, blood_type = 'AB' FROM likes") == [("Photo", 5, 0)]
    assert {"Ysolde", "Trebizond"}.isdisjoint(*query("SELECT * FROM migrations"))


def test_keep_overrides_and_all_takes_a_pattern(lite):
    ddl = "CREATE TABLE t AS SELECT 'x1' a_one, 'x2' a_two, 'x3' a_size, 'x4' b"
    chosen = rules(lite, ddl, ["a_*=all", "*_size=keep"])
    assert [name for name, rule in chosen.items() if rule != "keep"] == ["a_one", "a_two"]


def test_every_path_is_masked(lite):
    document = {"qq": "Wexmoor", "deep": [{"zz": 81234}], "Ottoline Vashti": {"ww": "Harrowgate"}}
    lite.run(f"CREATE TABLE t AS SELECT '{json.dumps(document)}' doc")
    taken = dbsample.sample("t", db=lite.url, mask="all")
    assert json.loads(taken.rows[0][0])["deep"][0].keys() == {"zz"}
    everything = repr([taken.rows, taken.manifest["mask"], taken.notices])
    assert not any(word in everything for word in ("Wexmoor", "81234", "Vashti", "Harrowgate"))


@pytest.mark.slow
def test_columns_of_one_name_are_each_looked_at(lite):
    query = "SELECT 'Wexmoor' AS created, '2021-03-04' AS created"
    assert "Wexmoor" not in repr(dbsample.sample(query, db=lite.url, mask="all").rows)


@pytest.mark.slow
def test_a_short_key_warns_and_all_refuses_it(cli, monkeypatch):
    monkeypatch.setenv("DBSAMPLE_MASK_KEY", "hunter2")
    command = ["SELECT 'x' AS a", "--db", "demo", "-q", "--mask"]
    assert "short enough to be guessed" in cli(*command, "a=text").err
    cli(*command, "all").fails(2, "DBSAMPLE_MASK_KEY is short", "12 characters")


_OF_EVERY_TYPE = {
    "xml": "<a b='Wexmoor'>Vashti</a>",
    "bytea": "Wexmoor",
    "point": "(48.13743,11.57549)",
    "daterange": "[1971-02-03,1974-05-06)",
    "interval": "33 years",
    "time": "04:17:31",
    "macaddr": "08:00:2b:01:02:03",
    "inet": "203.0.113.77",
    "money": "81234.50",
    "bit(16)": "1011001110001111",
    "text[]": "{Wexmoor,Vashti}",
    "int[]": "{81234,7719}",
    "tsvector": "wexmoor",
    "jsonb": '"Wexmoor"',
    "numeric(9,2)": "81234.50",
    "uuid": "1b4e28ba-2fa1-41d2-883f-0016d3cca427",
}


@pytest.mark.slow
def test_no_value_of_any_type_gets_out_and_the_result_loads(pg, empty):
    columns = ", ".join(f"c{n} {type} NOT NULL" for n, type in enumerate(_OF_EVERY_TYPE))
    values = ", ".join(f"$${value}$$" for value in _OF_EVERY_TYPE.values())
    pg.run(f"CREATE TABLE t (id serial PRIMARY KEY, {columns}); INSERT INTO t VALUES (1, {values})")
    target = empty("pg")
    dbsample.subset("t", db=pg.url, mask="all", into_db=target.url)
    texts = f"SELECT {', '.join(f'c{n}::text' for n in range(len(_OF_EVERY_TYPE)))} FROM t"
    assert set(pg.run(texts)[0]).isdisjoint(target.run(texts)[0])


@pytest.mark.slow
def test_a_sensitive_reference_gets_another_rows_parent(lite):
    lite.run("""
        CREATE TABLE religion (id INTEGER PRIMARY KEY); INSERT INTO religion VALUES (1), (2), (3);
        CREATE TABLE person (id INTEGER PRIMARY KEY, religion_id INT REFERENCES religion);
        INSERT INTO person SELECT 10 * a.id + b.id, b.id FROM religion a, religion b;
    """)
    query = copied(lite, "person")
    assert query("SELECT * FROM religion") == [(1,), (2,), (3,)]
    rows = query("SELECT id % 10, religion_id FROM person")
    assert any(old != new for old, new in rows) and {new for _, new in rows} <= {1, 2, 3}


@pytest.mark.slow
def test_a_persons_flag_in_an_unknown_language_is_masked(lite):
    ddl = "CREATE TABLE users (id INTEGER PRIMARY KEY, is_active BOOLEAN, ორსული BOOLEAN)"
    chosen = rules(lite, ddl + "; INSERT INTO users VALUES (1, 1, 1)", source="users")
    assert chosen == {"id": "keep", "is_active": "keep", "ორსული": "category"}


def test_one_stop_names_all_that_no_rule_fits(lite, monkeypatch):
    monkeypatch.setattr("dbsample.masking.decisions.misfit", lambda *_, **__: "nothing fits")
    with pytest.raises(dbsample.UsageError, match="no rule fits a, b, which must be masked"):
        dbsample.sample("SELECT 'x' AS a, 2.5 AS b", db=lite.url, mask="all")


@pytest.mark.slow
@pytest.mark.parametrize("mask", ["auto", "all"])
def test_a_since_table_keeps_the_rules_that_it_was_made_with(lite, mask):
    def refresh():
        to = dbsample.ToTable("fresh", "kept.db", since="id")
        return dbsample.sample("t", db=lite.url, to=to, mask=mask, save_recipe="r.toml")

    lite.run("CREATE TABLE t (id INTEGER PRIMARY KEY, c TEXT, d TEXT)")
    lite.run("INSERT INTO t VALUES (1, 'wanda@corvid.org', 'x')")
    first = refresh().manifest["mask"]
    lite.run("INSERT INTO t VALUES (2, '+442079460321', 'tam@corvid.org')")
    later = refresh()
    assert later.manifest["mask"].items() >= first.items()
    assert "corvid" not in repr(later.rows) and "79460321" not in repr(later.rows)
    assert dbsample.run_recipe("r.toml").rows == later.rows
    with pytest.raises(dbsample.OutputError, match="masked by other rules"):
        dbsample.run_recipe("r.toml", mask="c=null")


@pytest.mark.slow
def test_the_random_id_of_a_session_is_no_surrogate_key(lite):
    ddl = """CREATE TABLE user_sessions (id TEXT PRIMARY KEY);
        INSERT INTO user_sessions VALUES ('1b4e28ba-2fa1-41d2-883f-0016d3cca427')"""
    assert rules(lite, ddl, source="user_sessions")["id"] != "keep"


@pytest.mark.slow
def test_a_rule_that_breaks_a_check_gives_way(lite):
    lite.run("""CREATE TABLE t (net INT NOT NULL, tax INT NOT NULL, CHECK (net = 5 * tax));
        INSERT INTO t VALUES (81235, 16247)""")
    assert copied(lite, "t")("SELECT net = 81235, tax = 16247 FROM t") == [(0, 0)]


@pytest.mark.slow
def test_a_django_project_runs(lite, empty):
    manage(lite, "fill")
    target = empty("lite")
    dbsample.subset(
        "library_loan", 15, db=lite.url, seed=1, app=True, mask="all", into_db=target.url
    )
    for table in ("django_migrations", "django_content_type", "auth_permission"):
        assert target.run(f"SELECT * FROM {table}") == lite.run(f"SELECT * FROM {table}")
    manage(target, "check")


@pytest.mark.slow
def test_a_link_that_is_not_declared_follows_a_masked_key(lite):
    lite.run("""CREATE TABLE booth (id INTEGER PRIMARY KEY); INSERT INTO booth VALUES (4417);
        CREATE TABLE ballot (booth_id INT); INSERT INTO ballot VALUES (4417)""")
    query = copied(lite, "ballot", ["all", "booth.id=id"], whole="booth")
    assert query("SELECT id = 4417 FROM ballot JOIN booth ON id = booth_id") == [(0,)]


@pytest.mark.slow
def test_a_sensitive_reference_in_a_unique_key_is_numbered_anew(lite):
    lite.run("""
        CREATE TABLE diagnosis (id INTEGER PRIMARY KEY); INSERT INTO diagnosis VALUES (4019);
        CREATE TABLE patient (id INTEGER PRIMARY KEY); INSERT INTO patient VALUES (1);
        CREATE TABLE patient_diagnosis (patient_id INT REFERENCES patient,
            diagnosis_id INT REFERENCES diagnosis, PRIMARY KEY (patient_id, diagnosis_id));
        INSERT INTO patient_diagnosis VALUES (1, 4019);
    """)
    query = copied(lite, "patient_diagnosis")
    assert query("SELECT id = 4019 FROM diagnosis JOIN patient_diagnosis ON diagnosis_id = id") == [
        (0,)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("mask", ["auto", "all"])
def test_the_first_row_of_a_file_with_no_header_does_not_get_out(cli, mask):
    Path("a.csv").write_text("Wanda,wanda@corvid.org\nTam,tam@corvid.org\n")
    outcome = cli("a.csv", "--mask", mask)
    outcome.fails(2, "the name of column 2 looks personal", "no header")
    assert "wanda" not in outcome.err.lower()
    Path("a.csv").write_text("Mary Johnson,7\nPeter Miller,8\nJames Smith,9\n")
    cli("a.csv", "--mask", mask).fails(2, "the name of column 1 looks personal")


@pytest.mark.slow
def test_weights_may_not_give_a_masked_column_away(cli):
    command = ["SELECT 'Wexmoor' AS c", "--db", "demo", "--by", "c", "--weight-column", "w", "-q"]
    cli(*command, "--mask", "all").fails(2, "gives away the masked column c")
    assert "gives away the masked column c" in cli(*command, "--mask", "c=text").err


@pytest.mark.slow
def test_codes_that_are_names_are_masked_and_a_list_stays_one(lite):
    lite.run("""CREATE TABLE t (c TEXT CHECK (c IN ('Mary Johnson', 'Peter Miller')), d TEXT);
        INSERT INTO t VALUES ('Mary Johnson', '[["the old mill", "by the weir"]]')""")
    taken = dbsample.sample("t", db=lite.url, mask="all")
    assert taken.manifest["mask"]["c"] == "category"
    assert len(json.loads(taken.rows[0][1])[0]) == 2 and "mill" not in taken.rows[0][1]
