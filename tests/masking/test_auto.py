"""What `auto` finds, and what it spares."""

import json
import tomllib
from pathlib import Path

import pytest

import dbsample
from tests.support import keys, public
from tests.support.library import manage


def chosen(db, query):
    return dbsample.sample(query, db=db.url, mask="auto").manifest["mask"]


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("EMailAddress", "mailbox"),
        ("billing_postal_code", "postcode"),
        ("Straße", "address"),
        ("numéro_téléphone", "telephone"),
        ("apellidos", "surname"),
        ("password_digest", "password"),
        ("CUSTOMER_NAME", "person"),
        ("product_name", None),
        ("show_email", None),
        ("last_login", None),
        ("status", None),
    ],
)
def test_by_name(lite, name, rule):
    assert chosen(lite, f"""SELECT 'Xyz' AS "{name}" """).get(name) == rule


@pytest.mark.parametrize(
    ("value", "rule"),
    [
        ("ann@example.org", "mailbox"),
        ("4111 1111 1111 1111", "card"),
        ("4111 1111 1111 1112", None),
        ("GB82WEST12345698765432", "iban"),
        ("203.0.113.9", "ip"),
        ("Call her on +44 20 7946 0000 today", "inside"),
        ("1.2.3.4", None),
        ("2024-01-01", None),
    ],
)
def test_by_value(lite, value, rule):
    assert chosen(lite, f"SELECT '{value}' AS c").get("c") == rule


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
    assert outcome.ok().endswith(".test,555,red\n")
    assert "email=mailbox (its name is for an email address)" in outcome.err
    assert "review them: colour" in outcome.err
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
