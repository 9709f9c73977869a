"""Every decision is written down, and --mask-strict has no holes."""

import json
import tomllib
from pathlib import Path

import pytest

import dbsample

_DOCUMENT = {"email": "ysolde@fernhill.org", "theme": "dark", "kin": [{"phone": "+442079460321"}]}


@pytest.fixture
def shop(lite):
    lite.run(f"""
        CREATE TABLE buyer (id INTEGER PRIMARY KEY, email TEXT, tier TEXT, seats INT, doc TEXT);
        CREATE TABLE sale (id INTEGER PRIMARY KEY, buyer_id INT REFERENCES buyer, created_at TEXT);
        INSERT INTO buyer VALUES (1, 'wanda@corvid.org', 'gold', 3, '{json.dumps(_DOCUMENT)}');
        INSERT INTO sale VALUES (1, 1, '2021-03-04');
    """)
    return lite


def saved():
    return tomllib.loads(Path("r.toml").read_text())["mask"]


def script(**options):
    """What the recipe makes."""
    dbsample.run_recipe("r.toml", output="again.sql", **options)
    return Path("again.sql").read_text()


@pytest.mark.parametrize(
    "mask",
    ["auto", *(pytest.param(m, marks=pytest.mark.slow) for m in ("all", "buyer.email=email"))],
)
@pytest.mark.parametrize("dry", [[], ["--dry-run", "--mask-strict"]], ids=["run", "dry run"])
def test_a_recipe_has_each_column_and_path_and_runs_as_saved(shop, cli, mask, dry):
    command = ["sale", "--related", "--db", shop.url, "--seed", 1, "--mask", mask]
    cli(*command, "-o", "first.sql").ok()
    cli(*command, *dry, "--save-recipe", "r.toml").ok()
    expected = "id email tier seats doc.$.email doc.$.theme doc.$.kin.phone"
    assert saved().keys() >= {f"buyer.{name}" for name in expected.split()} | {"sale.created_at"}
    assert saved()["sale.buyer_id"] == "keep"
    assert '"sale.buyer_id" = "keep"  # it refers to buyer.id' in Path("r.toml").read_text()
    assert script(mask_strict=True) == Path("first.sql").read_text()


@pytest.mark.parametrize("mask", ["auto", "all"])
def test_what_is_new_stops_a_strict_recipe_and_is_else_decided(shop, mask):
    dbsample.subset("sale", db=shop.url, mask=mask, save_recipe="r.toml")
    shop.run("""
        ALTER TABLE buyer ADD other TEXT DEFAULT 'tam@corvid.org';
        UPDATE buyer SET doc = json_set(doc, '$.cc', 'bram@corvid.org');
    """)
    with pytest.raises(dbsample.UsageError, match=r"for buyer.doc.\$.cc, buyer.other\. "):
        script(mask_strict=True)
    assert "m@corvid.org" not in script().partition("INSERT")[2]


@pytest.mark.slow
def test_a_path_that_this_run_lacks_does_not_stop_a_saved_recipe(shop):
    dbsample.subset("sale", db=shop.url, mask="auto", save_recipe="r.toml")
    shop.run("UPDATE buyer SET doc = json_remove(doc, '$.kin')")
    assert "dark" in script(mask_strict=True)


@pytest.mark.slow
def test_the_doubtful_lines_come_first(shop):
    dbsample.sample(
        "SELECT id, tier, email FROM buyer", db=shop.url, mask="tier=text", save_recipe="r.toml"
    )
    assert list(saved()) == ["email", "tier", "id", "*"]
    assert "# no rule names it, though " in Path("r.toml").read_text()


@pytest.mark.slow
def test_the_dry_run_of_a_sample_looks_at_the_first_rows_and_says_so(lite, cli):
    lite.run("""CREATE TABLE t AS WITH RECURSIVE n(id) AS (SELECT 1 UNION SELECT id + 1 FROM n
        LIMIT 1001) SELECT id, iif(id > 1000, 'tam@corvid.org', 'x') c FROM n""")
    outcome = cli(
        "t", "-k", 2000, "--db", lite.url, "--mask", "auto", "--dry-run", "--save-recipe", "r.toml"
    )
    assert outcome.ok() == "" and "the first 1,000 rows" in outcome.err
    assert "tam@" not in cli("--recipe", "r.toml", "--mask-strict").ok()


def test_strict_wants_each_path_or_a_rule_for_the_rest(shop, cli):
    command = ["SELECT doc FROM buyer", "--db", shop.url, "--mask-strict", "--mask"]
    cli(*command, "auto").fails(2, "doc.$.theme")
    cli(*command, "doc.$.email=email").fails(2, "doc.$.theme", "doc.$.kin.phone")
    assert "dark" in cli(*command, "doc.$.email=email", "--mask", "doc=keep").ok()


@pytest.mark.slow
def test_who_ran_a_migration_is_not_passed_over(shop, cli):
    shop.run("""CREATE TABLE databasechangelog (id TEXT, author TEXT, filename TEXT, md5sum TEXT);
        INSERT INTO databasechangelog VALUES ('1', 'tam@corvid.org', 'first.xml', '9:ab')""")
    command = ["sale", "--app", "--db", shop.url, "--mask", "auto", "-q"]
    outcome = cli(*command)
    assert "tam@" not in outcome.ok() and "first.xml" in outcome.ok()
    assert "databasechangelog.author" in outcome.err
    kept = ["--mask", "buyer.*=keep", "--mask", "sale.*=keep", "--mask-strict"]
    cli(*command, *kept).fails(2, "databasechangelog.filename")


@pytest.mark.parametrize(
    ("mask", "fault"),
    [
        ("doc.$.kin.phoen=phone", "matches no value"),
        ("doc.$.kin.*.phone=phone", "matches no value"),
        ("seats=number", "changed no value"),
    ],
)
def test_a_rule_that_does_nothing_is_reported(shop, cli, mask, fault):
    command = ["buyer", "--db", shop.url, "-q", "--mask", mask]
    assert f"{mask} {fault}" in cli(*command).err
    cli(*command, "--mask", "*=keep", "--mask-strict").fails(2, f"{mask} {fault}")


@pytest.mark.slow
def test_a_pattern_that_a_recipe_overrules_is_reported(shop):
    dbsample.subset("sale", db=shop.url, mask="auto", save_recipe="r.toml")
    notices = dbsample.run_recipe("r.toml", mask="*.tier=text").notices
    assert any("*.tier=text is overruled" in notice for notice in notices)


@pytest.mark.slow
def test_keys_that_are_data_are_in_no_message_or_file(lite, cli):
    document = {"Ottoline Vashti": {"phone": "+442079460321"}, "+441632960777": {"n": 1}}
    lite.run(f"CREATE TABLE t AS SELECT '{json.dumps(document)}' doc")
    files = ["--manifest", "m.json", "--save-recipe", "r.toml"]
    outcome = cli("t", "--db", lite.url, "--mask", "auto", *files)
    everything = outcome.ok() + outcome.err + "".join(Path(f).read_text() for f in files[1::2])
    assert "Vashti" not in everything and "1632960777" not in everything
    assert "doc.$.*.phone" in saved()


@pytest.mark.slow
def test_the_note_is_short_has_no_keys_and_lists_all_that_is_left(lite, cli):
    columns = [f"'a{n}@corvid.org' mail{n}, 'v' word{n}x, {n + 2} size{n}x" for n in range(20)]
    lite.run(f"CREATE TABLE products AS SELECT 1 id, x'00ff' stuff, {', '.join(columns)}")
    command = ["products", "--db", lite.url, "--mask", "auto", "-k", 1]
    notes, quiet = cli(*command).err, cli(*command, "-q").err
    assert notes.count("\n") < 8 and "--save-recipe" in notes and " id," not in notes
    assert all(f"word{n}x" in quiet and f"size{n}x" in notes for n in range(20))
    assert "stuff" in quiet


def test_a_code_that_a_check_lists_stays(lite):
    lite.run("""CREATE TABLE users (best_contact TEXT CHECK (best_contact IN ('phone', 'mail')));
        INSERT INTO users VALUES ('phone')""")
    assert dbsample.sample("users", db=lite.url, mask="auto").rows == [("phone",)]


@pytest.mark.slow
def test_a_column_of_any_type_is_masked_or_listed(pg):
    pg.run("""CREATE TABLE t AS SELECT 1 id, '<a>b</a>'::xml c1, 'ab'::bytea c2, point(1, 2) c3,
        daterange('2001-01-01', null) c4, current_date c5, 5.5 c6, ARRAY[7] c7""")
    taken = dbsample.sample("t", db=pg.url, mask="auto")
    assert all(f"c{n}" in " ".join(taken.notices) for n in range(1, 8))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["pg", "maria", "duck", "portable"])
def test_a_dry_run_reads_only_the_start_of_a_long_result(request, cli, engine):
    db = request.getfixturevalue(engine)
    db.run("CREATE TABLE t (n int)")
    db.run(f"INSERT INTO t VALUES {', '.join(['(7)'] * 400)}")
    query = "SELECT a.n, 'tam@corvid.org' AS c FROM t a, t b"
    cli(query, "--db", db.url, "--mask", "auto", "--dry-run", "--save-recipe", "r.toml").ok()
    assert saved()["c"] == "mailbox"


@pytest.mark.slow
def test_a_recipe_that_would_be_too_long_has_the_given_masks(shop, monkeypatch):
    monkeypatch.setattr("dbsample.api.masks.MAX_RULES", 3)
    taken = dbsample.sample("buyer", db=shop.url, mask="all", save_recipe="r.toml")
    assert saved() == {"*": "all"} and "only those that you gave" in " ".join(taken.notices)


@pytest.mark.slow
def test_a_mistyped_path_stops_a_saved_recipe_too(shop):
    dbsample.subset("sale", db=shop.url, mask="auto", save_recipe="r.toml")
    with pytest.raises(dbsample.UsageError, match="thmee=text matches no value"):
        script(mask_strict=True, mask="buyer.doc.$.thmee=text")


@pytest.mark.slow
def test_the_note_of_many_tables_has_a_shared_name_once_and_no_empty_column(lite):
    for n in range(12):
        lite.run(f"""CREATE TABLE part{n} (part_no INTEGER PRIMARY KEY, phone, a, b, own{n}x);
            INSERT INTO part{n} VALUES (7, NULL, 'two words', 'two words', 'two words')""")
    roots = [{"source": f"part{n}"} for n in range(12)]
    notes = " ".join(dbsample.subset(roots=roots, db=lite.url, mask="auto").notices)
    assert "in several tables: a, b" in notes and "part11: own11x" in notes
    assert "part_no" not in notes and "phone" not in notes


@pytest.mark.slow
def test_a_recipe_that_is_saved_anew_changes_only_where_the_schema_did(shop, cli):
    dbsample.subset("sale", db=shop.url, mask="auto", save_recipe="r.toml")
    signed = Path("r.toml").read_text().replace("it is a surrogate key", "checked on Friday")
    Path("r.toml").write_text(signed)
    shop.run("ALTER TABLE buyer DROP seats")
    assert "is gone: buyer.seats" in cli("--recipe", "r.toml", "--mask-strict").err
    shop.run("ALTER TABLE buyer RENAME email TO mail")
    cli("--recipe", "r.toml").fails(2, "the recipe masks buyer.email", "up to date")
    cli("--recipe", "r.toml", "--dry-run", "--save-recipe", "new.toml").ok()
    old, new = (
        [each for each in text.splitlines() if each.startswith('"')]
        for text in (signed, Path("new.toml").read_text())
    )
    assert [each for each in new if "buyer.mail" not in each] == [
        each for each in old if not each.startswith(('"buyer.seats', '"buyer.email'))
    ]
    assert new[0].startswith('"buyer.') and any("# new: " in each for each in new)


@pytest.mark.slow
def test_the_notes_are_of_the_columns_that_are_written(shop):
    taken = dbsample.sample("buyer", db=shop.url, columns=["id", "email"], mask="auto")
    assert "email=" in " ".join(taken.notices) and "doc" not in " ".join(taken.notices)


@pytest.mark.slow
def test_a_column_that_had_no_value_is_decided_at_each_run(lite):
    lite.run("CREATE TABLE t (id INTEGER PRIMARY KEY, c TEXT, d TEXT)")
    lite.run("INSERT INTO t VALUES (1, NULL, '[]')")
    dbsample.sample("t", db=lite.url, mask="auto", save_recipe="r.toml")
    assert dbsample.run_recipe("r.toml", mask_strict=True).rows == [(1, None, "[]")]
    lite.run("""INSERT INTO t VALUES (2, 'tam@corvid.org', '["bram@corvid.org"]')""")
    assert "corvid" not in repr(dbsample.run_recipe("r.toml", mask_strict=True).rows)
    lite.run("""INSERT INTO t VALUES (3, NULL, '{"k": "v"}')""")
    with pytest.raises(dbsample.UsageError, match=r"no rule for d\.\$\.k"):
        dbsample.run_recipe("r.toml", mask_strict=True)
