"""What `auto` finds, and what it spares."""

import base64
import json
import tomllib
from pathlib import Path

import pytest

import dbsample
from tests.support import keys, public
from tests.support.library import manage


def chosen(db, query):
    return dbsample.sample(query, db=db.url, mask="auto").manifest["mask"]


def run_each(db, *statements):
    for statement in statements:
        db.run(statement)


def copy_of(db, target, root, **options):
    dbsample.subset(root, db=db.url, app=True, mask="auto", into_db=target.url, **options)
    return target


def assert_all_changed(source, target, *tables):
    for table in tables:
        for old, new in zip(
            *(db.run(f"SELECT * FROM {table} ORDER BY 1") for db in (source, target)), strict=True
        ):
            assert old[0] == new[0]
            assert [a for a, b in zip(old[1:], new[1:], strict=True) if a == b] == []


@pytest.mark.slow
def test_credentials_are_found_by_joined_words_and_by_their_tables(lite, empty):
    run_each(
        lite,
        "CREATE TABLE worker (id int PRIMARY KEY, passwordsalt text, loginid text, otp_seed text)",
        "CREATE TABLE reset_tokens (id int PRIMARY KEY, value text)",
        "CREATE TABLE apikeys (id int PRIMARY KEY, key text)",
        "INSERT INTO worker VALUES (1, 'u7Rw2A==', 'plant\\ida3', 'MFRGGZDFMZTWQ2LK')",
        "INSERT INTO reset_tokens VALUES (1, 'p0Lw83kdQz71')",
        "INSERT INTO apikeys VALUES (1, '0cc175b9c0f1b6a831c399e269772661')",
    )
    target = copy_of(lite, empty("lite"), "worker", whole=["reset_tokens", "apikeys"])
    assert_all_changed(lite, target, "worker", "reset_tokens", "apikeys")


@pytest.mark.slow
def test_plain_names_are_found_in_any_script(lite, empty):
    run_each(
        lite,
        "CREATE TABLE inmate (id int PRIMARY KEY, first text, last text, died date, home_lat real)",
        "CREATE TABLE 员工 (id int PRIMARY KEY, 姓名 text, 电话 text, 生日 date)",
        "INSERT INTO inmate VALUES (1, 'Ida', 'Berg', '2019-04-02', 48.13743)",
        "INSERT INTO 员工 VALUES (1, '李芳', '13912345678', '1984-06-07')",
    )
    assert_all_changed(
        lite, copy_of(lite, empty("lite"), "inmate", whole=["员工"]), "inmate", "员工"
    )


def test_notes_on_people_are_masked_whichever_rows_are_drawn(lite):
    run_each(
        lite,
        "CREATE TABLE members (id int PRIMARY KEY, name text, memo text)",
        "INSERT INTO members VALUES (1, 'Ysolde Marrack', 'argued with zebulon'), (2, 'Zeb', NULL)",
    )
    for id in (1, 2, 3):
        assert chosen(lite, f"SELECT * FROM members WHERE id = {id}")["memo"] == "text"


def test_encoded_files_and_hooks_are_masked(lite):
    contract = base64.b64encode(b"%PDF-1.7 terms agreed with a person " * 9).decode()
    drawing = "data:image/png;base64,iVBORw0KGgo" + "Zm9v" * 9
    token = "9f86d081884c7d659a2feaa0c55ad015"
    values = (contract, drawing, f"https://hooks.partner.example/to/{token}")
    query = "SELECT '{}' a, '{}' b, '{}' c".format(*values)
    (row,) = dbsample.sample(query, db=lite.url, mask="auto").rows
    assert contract[20:60] not in row[0] and "Zm9vZm9v" not in row[1] and token not in row[2]
    assert row[1].startswith("data:image/png;base64,")
    assert row[2].startswith("https://hooks.partner.example/to/")


def test_in_a_pair_the_name_says_what_the_value_is(lite):
    pairs = {"Authorization": "Bearer Qm7xT2vLp9RkW4nZ", "X-Auth-Key": "abcdefgh", "Accept": "*/*"}
    document = json.dumps([{"name": name, "value": value} for name, value in pairs.items()])
    (row,) = dbsample.sample(f"SELECT '{document}' c", db=lite.url, mask="auto").rows
    after = {pair["name"]: pair["value"] for pair in json.loads(row[0])}
    assert [name for name in pairs if after[name] == pairs[name]] == ["Accept"]


@pytest.mark.slow
def test_text_in_binary_columns_is_masked_as_text(maria, empty):
    run_each(
        maria,
        "CREATE TABLE reader (id int PRIMARY KEY, c tinyblob NOT NULL, full_name varbinary(99))",
        "INSERT INTO reader VALUES (1, 'ida.berg@firm.example', 'Ida Berg')",
    )
    assert_all_changed(maria, target := copy_of(maria, empty("maria"), "reader"), "reader")
    ((address, name),) = target.run("SELECT CAST(c AS CHAR), CAST(full_name AS CHAR) FROM reader")
    assert address.endswith("example.com") and name.istitle()


def test_within_computed_columns_json_and_arrays(pg):
    pg.run("CREATE TABLE u AS SELECT 1 id, 'zed@corp.org' email, 'Zebedee' first_name, 'gold' tier")
    query = (
        "SELECT row_to_json(u) a, u::text b, ARRAY[email] c, jsonb_build_object(email, 1) d FROM u"
    )
    (row,) = dbsample.sample(query, db=pg.url, mask="auto").rows
    assert row[0]["tier"] == "gold"
    assert not any(word in json.dumps(row) for word in ("zed@", "Zebedee"))


def test_it_reports_and_yields_to_rules_and_saves_its_choices(lite, cli):
    lite.run("CREATE TABLE t AS SELECT 'a@b.org' email, '555' phone, 'red' colour")
    command = ["t", "--db", lite.url, "--mask", "phone=keep", "--mask", "auto"]
    outcome = cli(*command, "--save-recipe", "r.toml")
    assert outcome.ok().endswith("@example.com,555,red\n")
    assert "email=mailbox (its name is for an email address)" in outcome.err
    assert "colour" in outcome.err.partition("review")[2]
    assert tomllib.loads(Path("r.toml").read_text())["mask"]["email"] == "mailbox"
    assert cli("--recipe", "r.toml", "--db", lite.url).ok() == outcome.ok()


@pytest.mark.slow
@pytest.mark.parametrize("name", public.DATABASES)
def test_public_databases_load_and_join_as_without_masks(request, empty, name):
    db, engine = public.load(request, name), public.DATABASES[name][0]
    root = next(t for t in db.tables() if t.lower() in ("rental", "invoice"))
    plain, masked = empty(engine), empty(engine)
    for target, mask in ((plain, None), (masked, "auto")):
        dbsample.subset(f'"{root}"', 50, db=db.url, seed=1, app=True, mask=mask, into_db=target.url)
    declared = keys.foreign_keys(masked)
    assert len(declared) == len(keys.foreign_keys(db))
    for child, own, parent, theirs in declared:
        same = " AND ".join(f'c."{a}" = p."{b}"' for a, b in zip(own, theirs, strict=True))
        count = f'SELECT count(*) FROM "{child}" c JOIN "{parent}" p ON {same}'
        assert masked.run(count) == plain.run(count)
    emails = "SELECT email FROM " + next(t for t in db.tables() if t.lower() == "customer")
    assert set(masked.run(emails)).isdisjoint(db.run(emails))


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["pg", "lite"])
def test_a_django_project_runs(request, empty, engine, cli):
    manage(db := request.getfixturevalue(engine), "fill")
    options = ["--db", db.url, "--into-db", (target := empty(engine)).url]
    cli("library_loan", "-k", 15, "--seed", 1, "--app", "--mask", "auto", *options).ok()
    assert not any("reader" in name for (name,) in target.run("SELECT username FROM auth_user"))
    manage(target, "check")
