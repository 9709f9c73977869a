"""`--login`: the account comes with its roles, keeps its login, and takes the password."""

import hashlib
import json
import re
from pathlib import Path

import bcrypt
import pytest

import dbsample

pytestmark = pytest.mark.slow

PASSWORD = "a password for the copy"
OLD = bcrypt.hashpw(b"the real one", bcrypt.gensalt(4)).decode()
SITE = f"""
CREATE TABLE users (id int PRIMARY KEY, username varchar(40) NOT NULL UNIQUE, email varchar(80),
    password_hash varchar(80) NOT NULL, status int NOT NULL, otp_secret varchar(40));
CREATE TABLE roles (id int PRIMARY KEY, title varchar(20));
CREATE TABLE user_roles (user_id int, role_id int, PRIMARY KEY (user_id, role_id),
    FOREIGN KEY (user_id) REFERENCES users (id), FOREIGN KEY (role_id) REFERENCES roles (id));
CREATE TABLE notes (id int PRIMARY KEY, author_id int, body varchar(200),
    FOREIGN KEY (author_id) REFERENCES users (id));
INSERT INTO users VALUES (1, 'qvennet', 'quinn@birchwood.net', '{OLD}', 4711, 'JBSWY3DPEHPK3PXP'),
    (2, 'tlindgren', 'tove@birchwood.net', '{OLD}', 4712, NULL);
INSERT INTO roles VALUES (1, 'chief'), (2, 'guest');
INSERT INTO user_roles VALUES (1, 1), (2, 2);
INSERT INTO notes VALUES (1, 2, 'Ask @qvennet or @tlindgren'), (2, 1, 'Mine')
"""


@pytest.fixture(autouse=True)
def _with_secrets(monkeypatch):
    monkeypatch.setenv("DBSAMPLE_LOGIN_PASSWORD", PASSWORD)
    monkeypatch.setenv("DBSAMPLE_MASK_KEY", "a key for tests")


def filled(db, script):
    for statement in script.split(";"):
        db.run(statement.strip())
    return db


def taken(db, login, **options):
    return dbsample.subset("notes", where="id = 1", db=db.url, login=login, **options)


def takes(hash, password=PASSWORD):
    return bcrypt.checkpw(password.encode(), hash if isinstance(hash, bytes) else hash.encode())


@pytest.mark.uses("pg", "maria")
@pytest.mark.parametrize("engine", ["lite", "pg", "maria"])
@pytest.mark.parametrize("mask", [None, "auto", "all"])
def test_the_account_comes_with_its_roles_and_can_sign_in(empty, engine, mask):
    db, new = filled(empty(engine), SITE), empty(engine)
    subset = taken(db, "qvennet", mask=mask, into_db=new.url)
    own, other = new.run(
        "SELECT username, password_hash, status, otp_secret FROM users ORDER BY id"
    )
    assert (own[0], takes(own[1]), int(own[2]), own[3]) == ("qvennet", True, 4711, None)
    assert not takes(other[1])
    assert (other[0] == "tlindgren", takes(other[1], "the real one")) == (not mask, not mask)
    assert [int(role) for (role,) in new.run("SELECT role_id FROM user_roles")] == [1]
    assert subset.counts["notes"] == 1
    assert not any("leak check" in notice or PASSWORD in notice for notice in subset.notices)


def test_the_login_stays_wherever_it_appears(lite):
    filled(lite, SITE).run("ALTER TABLE notes ADD COLUMN seen text")
    lite.run("""UPDATE notes SET seen = '[{"login": "qvennet"}, {"login": "tlindgren"}]'""")
    ((_, _, body, seen),) = (
        taken(lite, "qvennet", mask=["auto", "notes.body=inside"]).tables["notes"].rows
    )
    assert "@qvennet" in body and "tlindgren" not in body + seen
    assert json.loads(seen)[0] == {"login": "qvennet"}


def test_a_password_that_equals_the_login_is_not_put_back(lite):
    filled(lite, SITE).run("UPDATE users SET password_hash = 'qvennet'")
    masks = ["auto", "users.password_hash=password"]
    own, other = taken(lite, "qvennet", mask=masks).tables["users"].rows
    assert other[3] != "qvennet"
    assert own[3] == PASSWORD


def test_an_address_in_any_case_finds_the_account_and_both_stay(lite):
    own, _ = taken(filled(lite, SITE), "Quinn@Birchwood.net", mask="auto").tables["users"].rows
    assert (own[1], own[2], takes(own[3])) == ("qvennet", "quinn@birchwood.net", True)


def test_a_random_password_is_shown_once_and_stored_nowhere(lite, cli, monkeypatch):
    monkeypatch.delenv("DBSAMPLE_LOGIN_PASSWORD")
    files = {"-o": "s.sql", "--manifest": "m.json", "--report": "r.json", "--save-recipe": "r.toml"}
    flags = [word for pair in files.items() for word in pair]
    db = filled(lite, SITE).url
    said = cli("notes", "--db", db, "--related", "--login", "qvennet", "-q", *flags).err
    [password] = re.findall(r"only now: (\S+)", said)
    written = "".join(Path(name).read_text() for name in files.values())
    assert password not in written
    assert takes(re.search(r"\$2b\$[^']+", written)[0], password)


def test_the_address_and_the_password_may_be_in_tables_of_their_own(lite):
    filled(
        lite,
        f"""CREATE TABLE notes (id int PRIMARY KEY); CREATE TABLE account (id int PRIMARY KEY);
        CREATE TABLE email_addresses (id int PRIMARY KEY, account_id int, address text);
        CREATE TABLE credentials (account_id int, password blob);
        CREATE TABLE orders (id int PRIMARY KEY, account_id int, email text);
        INSERT INTO account VALUES (1), (2); INSERT INTO orders VALUES (1, 1, 'q@birchwood.net');
        INSERT INTO email_addresses VALUES (7, 2, 'q@birchwood.net'), (8, 1, 't@birchwood.net');
        INSERT INTO credentials VALUES (1, CAST('{OLD}' AS blob)), (2, CAST('{OLD}' AS blob))""",
    )
    tables = taken(lite, "q@birchwood.net", mask="auto").tables
    assert tables["email_addresses"].rows == [(7, 2, "q@birchwood.net")]
    ((owner, hash),) = tables["credentials"].rows
    assert (owner, takes(hash), "orders" in tables) == (2, True, False)


def test_a_salt_in_its_own_column_and_a_scheme_from_another_account(lite):
    def sha1(text):
        return hashlib.sha1(text.encode()).hexdigest()

    filled(
        lite,
        f"""CREATE TABLE notes (id int PRIMARY KEY);
        CREATE TABLE users (id int PRIMARY KEY, login text, hashed_password text, salt text);
        INSERT INTO users VALUES (1, 'boss', '', '{"ab" * 16}'), (2, 'b', '{"0f" * 20}', 'c')""",
    )
    ((_, _, hash, salt),) = taken(lite, "boss", mask="auto").tables["users"].rows
    assert hash == sha1(salt + sha1(PASSWORD))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("UPDATE users SET password_hash = '$new$' || password_hash", "password is NOT set"),
        ("ALTER TABLE users DROP COLUMN password_hash", "password is NOT set"),
        ("ALTER TABLE users ADD COLUMN is_active boolean DEFAULT 0", "seems closed"),
    ],
)
def test_what_keeps_the_account_out_is_said_even_when_quiet(lite, cli, change, said):
    filled(lite, SITE).run(change)
    flags = ("--related", "--login", "qvennet", "-q", "-o", "s.sql")
    assert said in cli("notes", "--db", lite.url, *flags).err


def test_no_account_or_several_is_an_error(lite):
    filled(lite, f"{SITE}; CREATE TABLE admins (id int PRIMARY KEY, name text, password text)")
    lite.run(f"INSERT INTO admins VALUES (1, 'qvennet', '{OLD}')")
    with pytest.raises(dbsample.UsageError, match="finds no account"):
        taken(lite, "x' OR 'a' = 'a")
    with pytest.raises(dbsample.UsageError, match="several such accounts in admins and users"):
        taken(lite, "qvennet")
    assert takes(taken(lite, "admins:qvennet").tables["admins"].rows[0][2])
    with pytest.raises(dbsample.UsageError, match="leaves empty"):
        taken(lite, "admins:qvennet", skip="admins")


def test_a_login_that_spells_a_masked_name_does_not_stop_the_manifest(lite):
    filled(lite, SITE).run("ALTER TABLE users ADD COLUMN full_name text")
    lite.run("UPDATE users SET username = 'quinn.vennet', full_name = 'Quinn Vennet' WHERE id = 1")
    own, _ = taken(lite, "quinn.vennet", mask="auto", manifest="m.json").tables["users"].rows
    assert (own[1], "Vennet" in own[-1]) == ("quinn.vennet", False)


def test_an_address_that_begins_with_the_login_stays_too(lite):
    filled(lite, SITE).run("UPDATE users SET email = 'qvennet@birchwood.net' WHERE id = 1")
    own = taken(lite, "qvennet@birchwood.net", mask="auto").tables["users"].rows[0]
    assert own[1:3] == ("qvennet", "qvennet@birchwood.net")
