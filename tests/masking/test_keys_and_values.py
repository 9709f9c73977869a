"""Tables of keys and values, and the syntax of WHERE."""

import tomllib
from pathlib import Path

import pytest

import dbsample

_SETTINGS = {
    "admin_email": "ysolde@fernhill.org",
    "db_url": "postgresql://etl:Tr0ubadour9x@db.invalid/x",
    "cache": "true",
    "ratio": "0.25",
    "layout": 'a:1:{s:4:"cols";i:3;}',
}


@pytest.fixture
def settings(lite):
    rows = ", ".join(f"('{key}', '{value}')" for key, value in _SETTINGS.items())
    lite.run("CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT)")
    lite.run(f"INSERT INTO settings VALUES {rows}")
    return lambda **options: dict(dbsample.sample("settings", db=lite.url, **options).rows)


def changed(values):
    return {key for key, value in values.items() if value != _SETTINGS[key]}


def test_auto_decides_key_by_key(settings):
    values = settings(mask="auto")
    assert changed(values) == {"admin_email", "db_url"}
    assert values["admin_email"].endswith("example.com") and "Tr0ub" not in values["db_url"]


@pytest.mark.slow
def test_all_keeps_the_keys_and_the_flags(settings):
    values = settings(mask="all")
    assert changed(values) == _SETTINGS.keys() - {"cache"}
    assert float(values["ratio"]) and values["layout"].startswith('a:1:{s:4:"cols";i:')


@pytest.mark.slow
@pytest.mark.parametrize("mask", ["auto", "all"])
def test_a_key_that_is_data_is_masked_and_never_printed(lite, settings, mask):
    lite.run("INSERT INTO settings VALUES ('reset:wanda@corvid.org', '+44 20 7946 0321')")
    values = settings(mask=mask, save_recipe="r.toml")
    everything = repr(values) + Path("r.toml").read_text()
    assert "wanda" not in everything and "7946 0321" not in everything
    assert values["cache"] == "true"
    assert dict(dbsample.run_recipe("r.toml", mask_strict=True).rows) == values


@pytest.mark.slow
def test_a_new_key_stops_a_strict_recipe(lite, settings):
    settings(mask="auto", save_recipe="r.toml")
    assert tomllib.loads(Path("r.toml").read_text())["mask"]["value WHERE name = 'ratio'"] == "keep"
    lite.run("INSERT INTO settings VALUES ('motto', 'onwards')")
    with pytest.raises(dbsample.UsageError, match=r"no rule for value WHERE name = 'motto'\. "):
        dbsample.run_recipe("r.toml", mask_strict=True)


@pytest.mark.parametrize(
    "mask",
    [
        "value=secret WHERE name = 'ratio'",
        "value=secret where name LIKE 'rat%'",
        "value WHERE name = 'ratio'=const:1",
        {"value": "secret WHERE name IN ('ratio', 'other')"},
        {"value": ["keep WHERE name <> 'ratio'", "secret"]},
        {"value WHERE name = 'ratio'": lambda _: "x"},
    ],
)
def test_the_forms_of_where(settings, mask):
    assert changed(settings(mask=mask)) == {"ratio"}


def test_the_word_in_a_constant_or_in_a_columns_name_is_no_condition(lite):
    query = """SELECT 'x' AS a, 'y' AS "TOWN WHERE BORN" """
    masks = ["a=const:see WHERE it is", "TOWN WHERE BORN=const:z"]
    taken = dbsample.sample(query, db=lite.url, mask=masks)
    assert taken.rows == [("see WHERE it is", "z")]
    assert any("in every row" in notice for notice in taken.notices)


@pytest.mark.slow
def test_the_values_in_a_condition_are_in_the_recipe_alone(lite, cli):
    lite.run("CREATE TABLE t AS SELECT 'wanda' who, 'x' a UNION SELECT 'b', 'y'")
    masks = ["--mask", "a=secret WHERE who = 'wanda'", "--mask", "a=id WHERE who = 'wanda2'"]
    outcome = cli("t", "--db", lite.url, *masks, "--manifest", "m.json", "--save-recipe", "r.toml")
    assert "a=id WHERE who = ? matches no value" in outcome.err
    assert "a stays as it is in the rows that no WHERE fits" in outcome.err
    assert "wanda" not in outcome.err + Path("m.json").read_text()
    assert cli("--recipe", "r.toml").ok() == outcome.ok()
    cli("--recipe", "m.json").fails(2, "hides the values")


@pytest.mark.slow
def test_a_key_that_others_refer_to_takes_no_where(lite):
    lite.run("CREATE TABLE a (k TEXT PRIMARY KEY, n INT); CREATE TABLE b (k TEXT REFERENCES a)")
    with pytest.raises(dbsample.UsageError, match="a key joins it to b"):
        dbsample.subset("b", db=lite.url, mask="a.k=id WHERE n > 1")


@pytest.mark.slow
@pytest.mark.parametrize("type", ["varchar(40)", "varbinary(40)"])
def test_on_mysql_a_key_is_compared_as_the_server_does(maria, type):
    maria.run(f"CREATE TABLE run_arg (id int PRIMARY KEY, k {type}, v varchar(99))")
    maria.run("INSERT INTO run_arg VALUES (1, 'who', 'a'), (2, 'WHO', 'b'), (3, 'rate', '0.5')")
    taken = dbsample.sample("run_arg", db=maria.url, mask="v=null WHERE k = 'who'")
    expected = maria.run("SELECT id FROM run_arg WHERE k = 'who' ORDER BY 1")
    assert sorted((id,) for id, _, v in taken.rows if v is None) == expected


@pytest.mark.slow
def test_the_keys_of_a_table_of_people_stay_and_say_what_is_masked(lite):
    lite.run("""CREATE TABLE usermeta (meta_key TEXT, meta_value TEXT);
        INSERT INTO usermeta VALUES ('last_name', 'Vashti'), ('rich_editing', 'true')""")
    values = dict(dbsample.sample("usermeta", db=lite.url, mask="auto").rows)
    assert values["last_name"] != "Vashti" and values["rich_editing"] == "true"


@pytest.mark.slow
def test_not_every_value_has_a_key(lite):
    lite.run("CREATE TABLE deeds AS SELECT 'Wexmoor' property, 81234 market_value")
    assert "Wexmoor" not in repr(dbsample.sample("deeds", db=lite.url, mask="all").rows)


@pytest.mark.slow
@pytest.mark.parametrize("mask", ["auto", "all"])
def test_a_key_that_is_someones_login_is_in_no_rule(lite, cli, mask):
    lite.run("""CREATE TABLE users AS SELECT 'ovashti' login, '{"ovashti": {"n": 17}}' votes""")
    outcome = cli("users", "--db", lite.url, "--mask", mask, "--save-recipe", "r.toml")
    assert "ovashti" not in outcome.ok() + outcome.err + Path("r.toml").read_text()


@pytest.mark.slow
def test_all_keeps_the_names_of_short_columns_and_of_pairs_in_a_document(lite):
    headers = '[{"name": "Accept", "value": "Wexmoor"}]'
    lite.run(f"CREATE TABLE run_arg AS SELECT 'headers' k, '{headers}' v")
    [(key, value)] = dbsample.sample("run_arg", db=lite.url, mask="all").rows
    assert key == "headers" and '"Accept"' in value and "Wexmoor" not in value
