"""The leak check: copies of masked values in other columns, in every encoding."""

import base64
import gzip
import hashlib
import html
import ipaddress
import json
import pickle
import quopri
import random
import re
import sqlite3
import tomllib
import zlib
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote, quote_plus, unquote_plus
from xml.etree import ElementTree

import pytest

import dbsample

MAIL, LOGIN, PHONE = "ysolde.v@tarnhelm.org", "yvantrexel", "+44 20 7946 0958"
GIVEN, FAMILY, STREET, SECRET = "Ysolde", "Vantréxel", "14 Quillon Row", "k9Xw2Lq7Zt4Rb8Nv"
PERSON = (1, GIVEN, FAMILY, LOGIN, MAIL, PHONE, STREET, SECRET)
RULES = {
    "given": "first_name",
    "family": "last_name",
    "login": "username",
    "mail": "email",
    "phone": "phone",
    "street": "address",
    "api_key": "secret",
}
DIGESTS = [hashlib.new(name, MAIL.encode()) for name in ("md5", "sha1", "sha256")]
CANARIES = [
    *("tarnhelm", "vantr", "79460958", "quillon", SECRET.lower()),
    *(digest.hexdigest() for digest in DIGESTS),
]


def b64(data):
    return base64.b64encode(data.encode() if isinstance(data, str) else data).decode()


DOCUMENT = json.dumps({"to": MAIL, "note": "n" * 70, "by": f"{GIVEN} {FAMILY}"})
REPLACEABLE = {
    "whole": LOGIN,
    "sentence": f"Ask {GIVEN} {FAMILY} ({MAIL.upper()}).",
    "upper": f"{FAMILY}, {GIVEN}".upper(),
    "slug": "ysolde-vantrexel",
    "camel": "YsoldeVantrexel",
    "path": "/img/vantrexel2.jpg",
    "decomposed": "Dr Vantre\u0301xel",
    "street": "deliver to 14 quillon row, please",
    "dialled": "call (020) 7946-0958 now",
    "digits": "442079460958",
    "number": 442079460958,
    "secret": f"https://h.test/hook/{SECRET}",
    "json_key": json.dumps({LOGIN: 1, "other": 2}),
    "json_escapes": json.dumps({"a": f"line\n{FAMILY}"}),
    "json_in_json": json.dumps({"a": DOCUMENT}),
    "xml": f'<a to="{MAIL}"><b>Vantr&#233;xel</b><!-- {LOGIN} --></a>',
    "xml_names": "<a><Ysolde_Vantrexel>x</Ysolde_Vantrexel></a>",
    "php": f'a:1:{{s:2:"by";s:{len(FAMILY.encode())}:"{FAMILY}";}}',
    "url": f"/find?q={quote_plus(f'{GIVEN} {FAMILY}')}&m={quote(MAIL)}",
    "url_twice": f"/login?next={quote(quote(f'/u?m={MAIL}', safe=''))}",
    "search_index": "ysoldeu82evantru8c3a9xel",
    "entities": "mail " + "".join(f"&#{ord(sign)};" for sign in MAIL),
    "quoted_printable": quopri.encodestring(f"Dear {FAMILY},".encode()).decode(),
    **{f"base64_{n}": b64("x" * n + MAIL) for n in range(3)},
    "base64_lines": base64.encodebytes(DOCUMENT.encode()).decode(),
    "base64_in_a_path": f"/stop/{b64(MAIL).rstrip('=')}/now",
    "base64_twice": b64(b64(MAIL)),
    "hex": MAIL.encode().hex(),
    "hex_upper": "0x" + LOGIN.encode().hex().upper(),
    **{digest.name: f"/avatar/{digest.hexdigest()}?s=80" for digest in DIGESTS},
    "digest_base64": b64(DIGESTS[2].digest()),
    "digest_bytes": DIGESTS[0].digest(),
    "utf8": f"by {FAMILY}".encode(),
}
# Whether these can be written back is for the formats to say. They must never pass as they are.
AMONG_BYTES = {
    "latin1": f"by {GIVEN} {FAMILY}".encode("latin-1"),
    **{name: f"to {MAIL}".encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be")},
    "gzip": gzip.compress(DOCUMENT.encode()),
    "zlib_base64": b64(zlib.compress(DOCUMENT.encode())),
    "pickle": pickle.dumps({"mail": MAIL}, 2),
    "image": b"\x89PNG" + bytes(range(256)) * 9 + MAIL.encode() + b"\xff\x00" * 300,
    "image_utf16": b"\xff\xd8\x01" + bytes(range(256)) * 9 + MAIL.encode("utf-16-le") + b"\xfe",
    **{f"cut_base64_{n}": "id" + b64("padding " + MAIL + " and more")[n:] for n in range(4)},
    "odd_hex": "f" + MAIL.encode().hex(),
}


def readings(data, depth=3):
    """Every way to decode the bytes, by the standard library alone."""
    text = data.decode("latin-1")
    yield from (text, data.hex(), text.replace("\0", ""))
    if not depth:
        return
    inner = {unquote_plus(text).encode(), html.unescape(text).encode(), quopri.decodestring(data)}
    for run in re.findall(r"[A-Za-z0-9+/]{12,}", text.replace("\n", "")):
        inner |= {base64.b64decode(run[n:] + "A" * ((n - len(run)) % 4)) for n in range(4)}
    for run in re.findall(r"[0-9a-fA-F]{12,}", text):
        inner |= {bytes.fromhex(run[n:][: (len(run) - n) // 2 * 2]) for n in range(2)}
    with suppress(zlib.error):
        inner.add(zlib.decompressobj(47).decompress(data))
    for each in inner - {data}:
        yield from readings(each, depth - 1)


def canaries_in(value):
    data = value if isinstance(value, bytes) else str(value).encode()
    whole = "\n".join(readings(data)).lower()
    whole += re.sub(r"[ ()-]", "", whole)
    return [canary for canary in CANARIES if canary in whole]


def rows_of(path, sql):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql).fetchall()


def fill(lite, schema="", people=(PERSON,), **tables):
    with closing(sqlite3.connect(lite.url)) as connection, connection:
        connection.executescript(
            f"CREATE TABLE people (id INTEGER PRIMARY KEY, {' TEXT, '.join(RULES)} TEXT); {schema}"
        )
        for name, rows in {"people": people, **tables}.items():
            connection.executemany(
                f"INSERT INTO {name} VALUES ({','.join('?' * len(rows[0]))})", rows
            )


def plant(lite, values):
    types = {str: "TEXT", bytes: "BLOB", int: "INTEGER"}
    columns = ", ".join(f'"{name}" {types[type(value)]}' for name, value in values.items())
    fill(lite, f"CREATE TABLE log ({columns})", log=[tuple(values.values())])


def subset(lite, mask=None, whole=("log",), **options):
    rules = {f"people.{name}": rule for name, rule in RULES.items()}
    mask = {"log.*": "copies"} if mask is None else mask
    return dbsample.subset(
        "people", db=lite.url, app=True, whole=whole, mask=[rules, mask], seed=1, **options
    )


def row_of(result, table):
    return dict(zip(result[table].columns, result[table][0], strict=True))


def test_the_tests_own_search_finds_each_planted_value():
    assert [n for n, value in (REPLACEABLE | AMONG_BYTES).items() if not canaries_in(value)] == []


@pytest.mark.parametrize("mask", [{"log.*": "copies"}, "auto"], ids=["copies", "auto"])
def test_no_encoding_hides_a_copy(lite, mask):
    plant(lite, REPLACEABLE)
    subset(lite, mask, into_db="new.db")
    [row] = rows_of("new.db", "SELECT * FROM log")
    assert [name for name, value in zip(REPLACEABLE, row, strict=True) if canaries_in(value)] == []


def test_a_copy_gets_its_own_mask_and_still_parses(lite):
    plant(lite, REPLACEABLE)
    result = subset(lite)
    person, log = row_of(result, "people"), row_of(result, "log")
    given, family, mail = person["given"], person["family"], person["mail"]
    assert log["whole"] == person["login"]
    assert log["sentence"] == f"Ask {given} {family} ({mail.upper()})."
    assert log["slug"] == f"{given}-{family}".lower()
    assert log["path"] == f"/img/{family.lower()}2.jpg"
    assert log["md5"] == f"/avatar/{hashlib.md5(mail.encode()).hexdigest()}?s=80"
    assert log["digest_bytes"] == hashlib.md5(mail.encode()).digest()
    assert str(log["number"])[-9:] == person["phone"].replace(" ", "")[-9:]
    assert re.fullmatch(r"call \(0\d\d\) \d{4}-\d{4} now", log["dialled"])
    assert json.loads(log["json_key"]) == {person["login"]: 1, "other": 2}
    assert json.loads(base64.b64decode(log["base64_lines"]))["to"] == mail
    assert ElementTree.fromstring(log["xml"]).findtext("b") == family
    assert ElementTree.fromstring(log["xml_names"]).findtext(f"{given}_{family}") == "x"
    assert log["php"] == f'a:1:{{s:2:"by";s:{len(family)}:"{family}";}}'
    assert unquote_plus(log["url"]) == f"/find?q={given} {family}&m={mail}"
    assert bytes.fromhex(log["hex"]).decode() == mail


@pytest.mark.slow
def test_named_rules_alone_warn_of_each_and_change_nothing(lite, cli):
    plant(lite, planted := REPLACEABLE | AMONG_BYTES)
    result = subset(lite, {})
    assert row_of(result, "log") == planted
    assert result.manifest["leak_check"]["left"] == [f"log.{name}" for name in planted]
    flags = ["people", "--db", lite.url, "--app", "--whole=log", "-o=out.sql", "--mask=mail=email"]
    outcome = cli(*flags, "-q")
    outcome.ok()
    assert "log.sentence: it repeats people.mail" in outcome.err
    assert canaries_in(outcome.err) == []
    assert "; leak check of rows, schema: copies LEFT in " in cli(*flags).err


@pytest.mark.slow
@pytest.mark.parametrize("name", AMONG_BYTES)
def test_a_copy_among_bytes_is_replaced_or_stops_the_run(lite, name):
    plant(lite, {"data": AMONG_BYTES[name]})
    try:
        written = row_of(subset(lite), "log")["data"]
    except dbsample.OutputError as error:
        written = str(error)
        assert "log.data: it repeats people." in written
    assert canaries_in(written) == []


@pytest.mark.slow
def test_what_cannot_be_replaced_stops_the_run_until_it_is_kept(lite):
    plant(lite, {"data": AMONG_BYTES["image"], "note": MAIL})
    outputs = {"into_db": "new.db", "output": "out.sql", "manifest": "m.json"}
    with pytest.raises(dbsample.OutputError, match=r"log.data: it repeats people.mail(?s:.*) keep"):
        subset(lite, **outputs)
    assert list(Path().iterdir()) == []
    result = subset(lite, {"log.note": "copies", "log.data": "keep"}, **outputs)
    assert row_of(result, "log") == {"data": AMONG_BYTES["image"], "note": result["people"][0][4]}
    assert any("log.data: it repeats people.mail" in notice for notice in result.notices)


def test_what_is_left_of_a_partly_masked_value_is_searched(lite):
    document = {"owner": "Ilse Drommund", "seen": ["ilse_drommund.png", LOGIN], "kept": MAIL}
    plant(lite, {"doc": json.dumps(document), "other": "by Ilse Drommund"})
    result = subset(lite, {"log.doc.$.owner": "name", "log.doc.$.kept": "keep", "other": "copies"})
    log = row_of(result, "log")
    new = json.loads(log["doc"])
    assert new["seen"] == [f"{new['owner'].lower().replace(' ', '_')}.png", result["people"][0][3]]
    assert log["other"] == f"by {new['owner']}"
    assert new["kept"] == MAIL
    assert result.manifest["leak_check"]["left"] == ["log.doc"]


@pytest.mark.slow
def test_a_keep_for_some_rows_holds_for_those_alone(lite):
    rows = [("a", f"/a/{LOGIN}"), ("b", f"/b/{LOGIN}")]
    fill(lite, "CREATE TABLE log (name TEXT PRIMARY KEY, value TEXT)", log=rows)
    result = subset(lite, ["auto", "log.value=keep WHERE name = 'a'"], save_recipe="r.toml")
    assert result["log"]["value"] == [rows[0][1], f"/b/{result['people'][0][3]}"]
    assert result.manifest["leak_check"]["left"] == ["log.value"]
    assert dbsample.run_recipe("r.toml", mask_strict=True).tables == result.tables


def test_ordinary_words_raise_no_alarm(lite):
    people = [
        (1, "Mark", "Brown", "admin", "info@tarnhelm.org", "555-0100", "Main Street", "password"),
        (2, "Will", "Page", "editor", "0", "000-000-0000", "Flat 2", "changeme"),
        (3, "Frank", "Harris", "root", None, "202-401-0112", "1", "true"),
        (5, "Autumn", "Outlaw", "github", None, None, None, "1798151401"),
        (4, "Admin", "User", "paris", None, "12345", "", "12345678"),
    ]
    texts = [
        *("admin", "editor", "brown", "Page", "Paris", "Steve Harris", "12345", "Main Street"),
        *("auth.change_page", "templates/admin/page.html", "Mark the page as read, it will do"),
        *("due 1798151401", "The Outlaw", "AUTUMN SALE", "https://github.com/a"),
        *("Admin user", "2024-01-01 12:00:00", "5550100", "0.2024010112", "info.tarnhelm.org"),
        '{"role": "admin", "color": "brown", "password": true}',
    ]
    rows = [(text, ("brown", "green")[n % 2], 5550100 + n) for n, text in enumerate(texts)]
    fill(lite, "CREATE TABLE log (text TEXT, color TEXT, number INTEGER)", people, log=rows)
    result = subset(lite)
    assert sorted(result["log"].rows) == sorted(rows)
    assert result.manifest["leak_check"]["replaced"] == result.manifest["leak_check"]["left"] == []


def test_ordinary_logins_count_in_a_column_of_logins(lite):
    logins = ["admin", "greta", LOGIN]
    people = [(n, None, None, login, None, None, None, None) for n, login in enumerate(logins)]
    rows = [(n, login, ("admin", "guest", "staff")[n]) for n, login in enumerate(logins)]
    fill(lite, "CREATE TABLE log (id INTEGER PRIMARY KEY, a TEXT, b TEXT)", people, log=rows)
    result = subset(lite)
    assert result["log"]["a"] == result["people"]["login"]
    assert result["log"]["b"] == ["admin", "guest", "staff"]


def test_ordinary_names_count_where_each_row_repeats_its_own(lite):
    lite.run("CREATE TABLE t (who text, pic text)")
    lite.run("INSERT INTO t VALUES ('Brown', 'brown.jpg'), ('Novak', 'novak.jpg')")
    result = dbsample.sample("t", db=lite.url, mask={"who": "last_name", "pic": "copies"})
    assert result["pic"] == [f"{who.lower()}.jpg" for who in result["who"]]


def test_a_mask_that_equals_another_original_is_no_copy(lite):
    lite.run("CREATE TABLE t (id int, a text, doc text)")
    lite.run("""INSERT INTO t VALUES (1, NULL, '{"m": "ulf@tarnhelm.org"}')""")
    mask = {"a": "email", "doc.$.m": "email"}
    other = json.loads(dbsample.sample("t", db=lite.url, mask=mask)[0][2])["m"]
    lite.run(f"INSERT INTO t VALUES (2, '{other}', NULL)")
    assert dbsample.sample("t", db=lite.url, mask=mask).manifest["leak_check"]["left"] == []


def test_a_stem_counts_in_a_search_vector_alone(lite):
    lite.run("CREATE TABLE t (who text, a text, b text)")
    lite.run("INSERT INTO t VALUES ('Drommundy', '''drommundi'':2', 'drommundi')")
    result = dbsample.sample("t", db=lite.url, mask="who=last_name")
    assert result.manifest["leak_check"]["left"] == ["a"]


@pytest.mark.slow
def test_keys_and_lengths_still_hold(lite):
    names = [(f"Ys{a}lde", f"Vantr{b}x") for a in "aeiou" for b in "aeiou"]
    people = [(n, *name, None, None, None, None, None) for n, name in enumerate(names)]
    slugs = [(f"{given}-{family}".lower(),) for given, family in names]
    schema = """CREATE TABLE log (slug varchar(14) PRIMARY KEY);
        CREATE TABLE visit (slug text REFERENCES log)"""
    fill(lite, schema, people, log=slugs, visit=slugs)
    mask = {"log.slug": "copies", "people.given": "const:Bartholomew", "people.family": "null"}
    subset(lite, mask, whole=["log", "visit"], into_db="new.db")
    new = rows_of("new.db", "SELECT slug FROM log JOIN visit USING (slug)")
    assert len(set(new)) == 25
    assert all(len(slug) <= 14 and "vantr" not in slug for (slug,) in new)


@pytest.mark.slow
def test_a_migration_tools_table_is_left_to_the_user(lite):
    schema = "CREATE TABLE databasechangelog (id TEXT, author TEXT, filename TEXT, tag TEXT)"
    fill(lite, schema, databasechangelog=[("1", MAIL, "by-ysolde-vantrexel.xml", None)])
    with pytest.raises(dbsample.OutputError, match=r"databasechangelog\.filename: it repeats"):
        subset(lite, "auto", whole=())
    result = subset(lite, ["auto", "databasechangelog.filename=copies"], whole=())
    assert canaries_in(str(result.tables)) == []


@pytest.mark.slow
def test_a_saved_recipe_replaces_the_same_copies(lite):
    plant(lite, {"ref": "/img/vantrexel.jpg", "extra": json.dumps({"at": f"/u/{LOGIN}"})})
    first = subset(lite, "auto", save_recipe="r.toml")
    assert "copies" in str(tomllib.loads(Path("r.toml").read_text())["mask"])
    assert dbsample.run_recipe("r.toml", mask_strict=True).tables == first.tables
    assert canaries_in(str(first.tables)) == []


@pytest.mark.slow
def test_a_sample_and_a_refresh_are_checked(lite, cli):
    lite.run("CREATE TABLE t (id int, mail text, link text, scan blob)")
    scan = AMONG_BYTES["image"].hex()
    lite.run(f"INSERT INTO t VALUES (1, '{MAIL}', '/a/{DIGESTS[0].hexdigest()}', x'{scan}')")
    flags = ["t", "--db", lite.url, "--mask=mail=email", "--mask=link=copies"]
    cli(*flags).fails(1, "scan: it repeats mail")
    flags.append("--exclude=scan")
    outcome = cli(*flags, "--by=link")
    assert canaries_in(outcome.ok()) == []
    assert outcome.err.endswith("; leak check of rows: copies masked in 1 place\n")
    for number in (2, 3):
        cli(*flags, "--into=kept", "--into-db=new.db", "--since=id").ok()
        lite.run(f"INSERT INTO t SELECT {number}, mail, link, NULL FROM t WHERE id = 1")
    rows = rows_of("new.db", "SELECT mail, link FROM kept")
    assert rows == [(rows[0][0], f"/a/{hashlib.md5(rows[0][0].encode()).hexdigest()}")] * 2


def test_columns_of_one_name_keep_their_own_values(lite):
    query = f"SELECT '{MAIL}' AS mail, 'to {MAIL}' AS x, 'plain' AS x, 'cc {MAIL}' AS x"
    [(mail, *others)] = dbsample.sample(query, db=lite.url, mask={"mail": "email", "x": "copies"})
    assert others == [f"to {mail}", "plain", f"cc {mail}"]


@pytest.mark.slow
def test_a_dry_runs_recipe_names_the_columns_with_copies(lite):
    plant(lite, {"ref": "/img/vantrexel.jpg"})
    subset(lite, "auto", save_recipe="r.toml", dry_run=True)
    assert canaries_in(str(dbsample.run_recipe("r.toml", mask_strict=True).tables)) == []


def test_the_labels_of_groups_hold_no_copy(lite):
    lite.run(f"CREATE TABLE t AS SELECT '{LOGIN}' AS login, '/u/{LOGIN}' AS page")
    mask = {"login": "username", "page": "copies"}
    result = dbsample.sample("t", db=lite.url, by="page", mask=mask)
    assert [group.values for group in result.groups] == [(result[0][1],)]


@pytest.mark.slow
def test_a_recipe_that_would_hold_an_original_is_not_written(lite, cli):
    fill(lite)
    flags = ["people", "--db", lite.url, "--where", f"mail = '{MAIL}'", "--save-recipe=r.toml"]
    outcome = cli(*flags, "--mask=auto")
    outcome.fails(1, "the recipe: it repeats mail", "--save-recipe")
    assert canaries_in(outcome.err) == list(Path().iterdir()) == []
    assert "the recipe: it repeats mail" in cli(*flags, "--mask=mail=email", "-q").err


@pytest.mark.slow
def test_a_recipe_that_compares_with_a_common_original_gets_a_warning(lite, cli):
    lite.run("CREATE TABLE t AS SELECT 'Brown' who, '1961-07-19' born")
    flags = ["t", "--db", lite.url, "--mask=auto", "--mask=who=surname", "--mask=born=date"]
    outcome = cli(
        *flags,
        "--where=who = 'Brown' AND born = :day",
        "-p",
        "day=1961-07-19",
        "--save-recipe=r.toml",
    )
    outcome.ok()
    assert "the recipe: it repeats born, who" in outcome.err


@pytest.mark.slow
def test_a_manifest_that_would_hold_an_original_is_not_written(lite, cli):
    fill(lite)
    flags = ["--mask=auto", f"--mask=street=const:{MAIL}", "--manifest=m.json"]
    cli("people", "--db", lite.url, *flags).fails(1, "the manifest: it repeats mail")
    assert list(Path().iterdir()) == []


@pytest.mark.slow
def test_a_report_quotes_no_value_that_was_not_drawn_and_no_copy(lite, cli):
    lite.run("CREATE TABLE t (id int, mail text, queue text, owner text)")
    lite.run(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000) "
        f"INSERT INTO t SELECT i, '{MAIL}', iif(i % 200, 'open', '{LOGIN}'), '{MAIL}' FROM n"
    )
    flags = ["t", "--db", lite.url, "-k", "20", "--seed=1", "--report=r.json"]
    assert LOGIN not in cli(*flags).ok()
    assert LOGIN in Path("r.json").read_text()
    cli(*flags, "--mask=mail=email").ok()
    report = Path("r.json").read_text()
    assert canaries_in(report) == []
    assert json.loads(report)["columns"][2]["missed_count"] == 1


def test_a_login_that_is_also_a_name_gets_the_logins_mask(lite):
    lite.run("CREATE TABLE t (who, login, a, mail)")
    name = "Ida Drommund"
    lite.run(f"INSERT INTO t VALUES ('{name}', '{name}', 'Ida_Drommund/x', 'ida.drommund@b.org')")
    mask = {"who": "name", "login": "login", "a": "copies", "mail": "email"}
    [row] = dbsample.sample("SELECT mail, login, a, who FROM t", db=lite.url, mask=mask)
    assert row[2] == f"{row[1].replace(' ', '_')}/x"


def test_where_a_listed_name_counts_alone(lite):
    texts = ["Michael Novak (Michael)", "Ask Novak", "NOVAK", "Hi Michael", "Kim Novak", "a", "b"]
    lite.run("CREATE TABLE t (who text, note text)")
    for text in texts:
        lite.run(f"INSERT INTO t VALUES (NULL, '{text}')")
    lite.run("INSERT INTO t VALUES ('Michael Novak', NULL)")
    result = dbsample.sample("t", db=lite.url, mask={"who": "name", "note": "copies"})
    given, family = result["who"][-1].split()
    assert result["note"][:5] == [
        f"{given} {family} ({given})",
        f"Ask {family}",
        family.upper(),
        *texts[3:5],
    ]


def test_an_extension_a_street_without_a_number_and_a_short_encoded_name(lite):
    lite.run("CREATE TABLE t (phone, street, who, a, b, c)")
    lite.run(
        "INSERT INTO t VALUES ('(587)490-0934x123', 'chemin Germain', 'Güneri Şensoy', "
        f"'sms:5874900934123', 'Left at chemin Germain', '=?utf-8?b?{b64('Güneri Şensoy')}?=')"
    )
    mask = {"phone": "phone", "street": "address", "who": "name"}
    assert dbsample.sample("t", db=lite.url, mask=mask).manifest["leak_check"]["left"] == [*"abc"]


def test_bytes_that_cannot_be_read_are_named(lite):
    plant(lite, {"a": random.Random(1).randbytes(500), "b": b"plain text " * 50})
    assert any("among the bytes of log.a, and not" in notice for notice in subset(lite).notices)


def test_prose_is_found_where_it_is_quoted(lite):
    note = "She has left her husband and is staying with the neighbours"
    lite.run("CREATE TABLE t (note text, a text, b text, c text)")
    document, shuffled = json.dumps({"old": note}), " ".join(sorted(note.split()))
    lite.run(f"INSERT INTO t VALUES ('{note}', 'Was: {note}!', '{document}', '{shuffled}')")
    [(mask, *others)] = dbsample.sample("t", db=lite.url, mask={"note": "text", "?": "copies"})
    assert others == [f"Was: {mask}!", json.dumps({"old": mask}), shuffled]


def test_an_ip_address_as_hex_and_as_a_number(lite):
    lite.run("CREATE TABLE t AS SELECT '203.0.113.136' ip, 'CB007188' a, 3405803912 b")
    [(ip, *others)] = dbsample.sample("t", db=lite.url, mask={"ip": "ip", "?": "copies"})
    number = int(ipaddress.ip_address(ip))
    assert others == [f"{number:08X}", number]


def test_short_names_without_spaces(lite):
    lite.run("CREATE TABLE t (given, who, a, b, c)")
    lite.run("INSERT INTO t VALUES ('澄之介', '高兴', '澄之介さん', '很高兴', 'by 高兴')")
    result = dbsample.sample("t", db=lite.url, mask={"given": "first_name", "who": "name"})
    assert result.manifest["leak_check"]["left"] == ["a", "c"]


def test_names_in_other_scripts(lite):
    names = ["山田太郎", "Зоя Вандрюкс"]
    lite.run("CREATE TABLE t (who text, note text)")
    lite.run(f"INSERT INTO t VALUES ('{names[0]}', '担当は{names[0]}さんです')")
    lite.run(f"INSERT INTO t VALUES ('{names[1]}', '{names[1].upper()}!')")
    result = dbsample.sample("t", db=lite.url, mask={"who": "name", "note": "copies"})
    assert result["note"] == [f"担当は{result[0][0]}さんです", f"{result[1][0].upper()}!"]


@pytest.mark.slow
def test_copies_are_found_among_more_words_than_are_held(lite):
    rows = [(" ".join(f"w{n}x{m}" for m in range(15)),) for n in range(30_000)]
    rows[7], rows[-7] = (f"for {LOGIN}",), (f"to {MAIL}",)
    fill(lite, "CREATE TABLE log (text TEXT)", log=rows)
    result = subset(lite)
    person = row_of(result, "people")
    assert set(result["log"].rows) - set(rows) == {
        (f"for {person['login']}",),
        (f"to {person['mail']}",),
    }
