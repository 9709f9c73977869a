"""Masked values stay valid, and cannot be read back."""

import base64
import gzip
import json
import random
import re
import zlib
from collections import Counter
from importlib import import_module
from io import BytesIO
from statistics import correlation
from xml.etree import ElementTree
from zipfile import ZipFile
from zoneinfo import available_timezones

import phonenumbers
import pytest
from django.contrib.auth.hashers import PBKDF2PasswordHasher
from phonenumbers import PhoneNumberFormat

import dbsample
from dbsample.data.types import Kind
from dbsample.masking.words import word_list
from tests.support.masking import alone, masked_tables


def shape(text):
    return re.sub("[0-9]", "0", re.sub("[A-Za-z]", "a", text))


def test_a_telephone_number_stays_valid_in_its_country_and_in_its_spelling():
    mask, valid_at_home = alone("telephone"), []
    for region in ("US", "GB", "DE", "FR", "IT", "BR", "IN", "JP", "CN", "RU", "DK", "IS", "AU"):
        number = phonenumbers.example_number(region)
        old = phonenumbers.format_number(number, PhoneNumberFormat.INTERNATIONAL)
        new = phonenumbers.parse(mask(old))
        assert shape(mask(old)) == shape(old)
        assert new != number
        assert new.country_code == number.country_code
        assert phonenumbers.is_valid_number(new)
        at_home = mask(phonenumbers.format_number(number, PhoneNumberFormat.NATIONAL))
        valid_at_home.append(phonenumbers.is_valid_number(phonenumbers.parse(at_home, region)))
    assert all(valid_at_home)
    assert mask("(201) 555-0123").replace("(", "+1 (") == mask("+1 (201) 555-0123")
    assert re.fullmatch(r"201-5\d\d-\d{4} x\d\d", mask("201-555-0123 x12"))
    assert len({mask(f"+45 2012 {n:04}") for n in range(500)}) == 500


@pytest.mark.parametrize(
    ("kind", "old"),
    [
        ("us.ssn", "412-37-8264"),
        ("br.cpf", "529.982.247-25"),
        ("es.dni", "12345678Z"),
        ("pl.pesel", "90031512348"),
        ("fr.nir", "1 84 12 76 451 089 46"),
        ("cn.ric", "11010519491231002X"),
        ("it.codicefiscale", "RSSMRA85T10A562S"),
        ("de.idnr", "86095742719"),
        ("fi.hetu", "210785-4621"),
    ],
)
def test_a_national_id_stays_valid_and_keeps_its_spelling(kind, old):
    is_valid, new = import_module(f"stdnum.{kind}").is_valid, alone("national_id")(old)
    assert is_valid(old)
    assert is_valid(new)
    assert shape(new) == shape(old)
    assert sum(a != b for a, b in zip(old, new, strict=True)) >= 5


def test_a_long_id_with_a_wrong_check_digit_still_has_a_date():
    assert re.fullmatch(r"11010519\d\d[01]\d[0-2]\d{5}", alone("national_id")("110105194912310021"))


def test_pay_places_and_categories_show_neither_rank_nor_frequency(lite):
    lite.run(
        """CREATE TABLE staff (id int PRIMARY KEY, least int, pay numeric(8, 2) CHECK (pay < 70000),
            lat real, faith text CHECK (faith IN ('a', 'b', 'c')), smokes boolean, illness text,
            CHECK (least < pay))"""
    )
    pays = [random.Random(n).randrange(20_000, 60_000) for n in range(600)]
    rows = (f"({n}, 9000, {p}, {p / 1000}, 'a', {n < 30}, 'ill {n}')" for n, p in enumerate(pays))
    lite.run(f"INSERT INTO staff VALUES {', '.join(rows)}")
    mask = {"least": "amount", "pay": "amount", "lat": "location"}
    mask |= dict.fromkeys(["faith", "smokes", "illness"], "category")
    _, least, pay, lat, faith, smokes, ills = zip(*masked_tables(lite, mask)["staff"], strict=True)
    assert abs(correlation(pays, pay)) < 0.15
    assert abs(correlation(pays, lat)) < 0.15
    assert all(low < high < 70_000 for low, high in zip(least, pay, strict=True))
    assert all(150 < Counter(faith)[code] < 250 for code in "abc")
    assert 250 < sum(smokes) < 350
    assert set(ills) == {f"Group {letter}" for letter in "ABCDEFGH"}


@pytest.mark.slow
def test_an_amount_that_is_the_sum_of_others_stays_their_sum(lite):
    lite.run(
        """CREATE TABLE slips (id int PRIMARY KEY, gross int, tax int, net int,
            CHECK (net = gross - tax));
        INSERT INTO slips VALUES (1, 5000, 1000, 4000), (2, 900, 0, 900), (3, 7000, 2100, 4900)"""
    )
    rows = masked_tables(lite, dict.fromkeys(["gross", "tax", "net"], "amount"))["slips"]
    assert all(gross == tax + net not in (5000, 900, 7000) for _, gross, tax, net in rows)


def test_an_age_stays_below_a_hundred():
    query = "SELECT 70 age FROM orders LIMIT 50"
    assert max(age for (age,) in dbsample.sample(query, db="demo", mask="age=amount").rows) < 100


def test_an_amount_and_a_category_keep_their_spelling():
    assert re.fullmatch(r"\$\d\d,\d{3}\.\d\d", alone("amount")("$31,000.00"))
    assert re.fullmatch(r"\d\d\.\d{3},\d\d €", alone("amount")("31.000,50 €"))
    rate = alone("amount", Kind.FLOAT, examples=["0", "0.05", "0.1", "0.25"])
    assert all(0.04 < float(rate(old)) < 0.21 for old in ("0", "0.25"))
    assert alone("category")("Female") in ("Male", "Female")
    assert alone("category")("Portugal") in word_list("country")
    assert alone("category", Kind.MIXED, examples=["3", "7", "oops"])("oops") in ("3", "7")
    assert alone("category")("asthma").startswith("Group")


def test_a_place_in_a_text_stays_one():
    mask = alone("location")
    assert re.fullmatch(r"\d+\.\d{6}, \d+\.\d{6}", mask("52.5243, -13.4105"))
    area = mask("SRID=4326;POLYGON((70 70,71 70,71 71,70.5 72,70 71,70 70))")
    corners = re.fullmatch(r"SRID=4326;POLYGON\(\((.*)\)\)", area)[1].split(",")
    assert (len(corners), corners[0]) == (5, corners[-1])
    assert all(float(number) < 61 for corner in corners for number in corner.split())


@pytest.mark.parametrize(
    ("kept", "rest", "pattern"),
    [
        ("$2y$11$", "N" * 53, r"[\w./]{21}[.Oeu][\w./]{30}[.CGKOSWaeimquy26]"),
        ("$argon2id$v=19$m=65536,t=3,p=4$", "c2FsdHNhbHRzYWx0c2FsdA$" + "Q" * 43, r"\w+A\$\w+A"),
        ("$P$B", "x" * 30, r"[\w./]{30}"),
        (":pbkdf2:sha512:30000:64:", "c2FsdHNhbHRzYWx0c2FsdA==:" + "Q" * 86 + "==", r"\w+==:\w+=="),
        ("$6$rounds=5000$", "pepper$" + "z" * 86, r"\w{6}\$\w{86}"),
        ("scrypt:32768:8:1$", "saltSALTsaltSALT$" + "ab" * 64, r"\w{16}\$[0-9a-f]{128}"),
        ("", "5f4dcc3b5aa765d61d8327deb882cf99", "[0-9a-f]{32}"),
        ("SSHA-512:", "ab" * 64, "[0-9a-f]{128}"),
        ("", "letmein", r"\w{20}"),
    ],
)
def test_a_password_hash_keeps_its_scheme_and_parameters(kept, rest, pattern):
    new = alone("password")(kept + rest)
    assert re.fullmatch(re.escape(kept) + pattern, new)
    assert not any(rest[at : at + 6] in new for at in range(len(rest) - 5))


@pytest.mark.slow
def test_django_reads_a_masked_hash_and_the_password_no_longer_matches():
    hasher = PBKDF2PasswordHasher()
    old = hasher.encode("open sesame", "a1b2c3d4e5f6g7h8i9j0kl", 10)
    new = alone("password")(old)
    assert hasher.decode(new)["iterations"] == 10
    assert len(base64.b64decode(hasher.decode(new)["hash"], validate=True)) == 32
    assert hasher.verify("open sesame", old)
    assert not hasher.verify("open sesame", new)


def test_a_token_keeps_a_usable_shape():
    mask, secret = alone("token"), "Zq81LmPx7Tt2Vv9Kk3Ww"
    assert re.fullmatch("[0-9a-f]{40}", mask("ab12" * 10))
    assert shape(mask(f"ghp_{secret}")) == shape(f"ghp_{secret}")
    assert mask(f"Bearer ghp_{secret}").startswith("Bearer ghp_")
    url = mask(f"https://me:pw@hooks.firm.example/in/{secret}?key={secret}")
    assert re.fullmatch(r"https://\w\w:\w\w@example\.com/\w\w/\w{20}\?key=\w{20}", url)
    assert secret not in url + mask(f"ghp_{secret}")
    claims = base64.urlsafe_b64encode(b'{"email":"ida@q.example"}').decode().rstrip("=")
    _, payload, _ = mask(f"eyJhbGciOiJIUzI1NiJ9.{claims}.{secret}").split(".")
    assert list(json.loads(base64.urlsafe_b64decode(payload + "=="))) == ["sub"]


@pytest.mark.parametrize("rule", ["token", "scramble"])
def test_hex_and_base32_keep_their_alphabets(rule):
    for old, pattern in [
        ("JBSWY3DPEHPK3PXP" * 2, "[A-Z2-7]{32}"),
        ("47:fa:41:18:ec:eb", "(?:[0-9a-f]{2}:){5}[0-9a-f]{2}"),
        ("0x" + "b9Fc" * 10, "0x[0-9a-f]{40}"),
    ]:
        new = alone(rule)(old)
        assert re.fullmatch(pattern, new)
        assert new.lower() != old.lower()


def test_a_document_in_a_text_stays_one_whatever_the_rule():
    values = ["{}", '["ida"]', 'a:1:{i:0;s:3:"ida";}', "ida", "[ida"]
    query = " UNION ALL ".join(f"SELECT '{value}' v" for value in values)
    new = [v for (v,) in dbsample.sample(query, db="demo", mask="v=login").rows]
    login = alone("login")("ida")
    assert new[:4] == ["{}", f'["{login}"]', f'a:1:{{i:0;s:{len(login)}:"{login}";}}', login]
    assert "ida" not in new[4]


def test_a_file_becomes_a_small_one_of_its_kind():
    def of_bytes(data):
        return bytes.fromhex(alone("file", Kind.BINARY)("\\x" + data.hex())[2:])

    private = b" Ida Roe" * 50
    for start in (b"\xff\xd8\xff", b"GIF89a", b"%PDF-1.", b"RIFF\x1a\0\0\0WEBP"):
        assert of_bytes(start + private).startswith(start)
        assert b"Ida" not in of_bytes(start + private)
    assert gzip.decompress(of_bytes(gzip.compress(private))) == b"Removed."
    document = ZipFile(BytesIO(of_bytes(b"PK\3\4word/document.xml" + private)))
    assert all(len(ElementTree.fromstring(document.read(name))) for name in document.namelist())
    contract = alone("file")(base64.b64encode(b"%PDF-1.7" + private).decode())
    assert base64.b64decode(contract) == b"\n" + of_bytes(b"%PDF-1.7")
    picture = base64.b64encode(b"\x89PNG\r\n\x1a\n" + private).decode()
    head, _, body = alone("file")(f"data:image/png;base64,{picture}").partition(",")
    assert (head, body) == ("data:image/png;base64", alone("file")(picture))
    assert zlib.decompress(base64.b64decode(body).partition(b"IDAT")[2]) == b"\0\x80"


def test_the_path_of_a_file_keeps_its_plain_folders_and_its_extension():
    mask = alone("file")
    assert re.fullmatch(r"/media/img/\w{16}\.jpg", mask("/media/img/ida/Ida Roe.jpg"))
    assert re.fullmatch(r"https://example\.com/\w{16}\.png", mask("https://q.example/i.png?v=2"))
    assert re.fullmatch(r"https://example\.com/\w{16}", mask("https://q.example/ida"))


def test_a_scrambled_text_stays_what_it_was():
    in_bytes = alone("scramble", Kind.BINARY)("\\x" + b"Main_Page".hex())
    assert bytes.fromhex(in_bytes[2:]).decode() == alone("scramble")("Main_Page") != "Main_Page"
    assert alone("scramble")("ida@q.example").endswith("@example.com")
    zone, money, url, layout = map(
        alone("scramble"), ["Asia/Baku", "PLN", "redis://q/1", "%d.%m.%Y"]
    )
    assert zone in available_timezones() - {"Asia/Baku"}
    assert money in ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "SEK")
    assert (url[:20], layout) == ("redis://example.com/", "%d.%m.%Y")
    assert 1990 <= int(alone("scramble", Kind.INTEGER)("2024")) < 2040
    assert re.fullmatch("[A-Z]", alone("given_name", examples=["Anne", "A"])("A"))
    assert len(alone("given_name", examples=["AB", "CD", "ХП"])("ХП")) == 2
    assert "2019" < alone("scramble")("2020-06-01") < "2020-06-01"


@pytest.mark.slow
def test_an_enum_in_a_query_is_drawn_from_its_labels_and_a_list_has_several_amounts(pg):
    pg.run("CREATE TYPE faith AS ENUM ('one', 'other''s')")
    query = "SELECT 'one'::faith f, ARRAY[5000, 5000] a FROM generate_series(1, 30)"
    rows = dbsample.sample(query, db=pg.url, mask={"f": "category", "a": "amount"}).rows
    assert {faith for faith, _ in rows} == {"one", "other's"}
    assert len({amount for _, amounts in rows for amount in amounts}) > 50


PG_VALUES = {
    "time": "10:11:12",
    "timetz": "10:11:12+02",
    "interval": "1 year 2 days",
    "int4range": "[1,5)",
    "numrange": "[1.5,2.5]",
    "tstzrange": "[2024-01-01,2024-02-01)",
    "bit(24)": "10" * 12,
    "money": "1234.50",
    "macaddr": "08:00:2b:01:02:03",
    "inet": "10.1.2.3",
    "int[]": "{100,200}",
    "point": "(1.5,2)",
    "polygon": "((0,0),(1,1),(2,0))",
    "circle": "<(1,2),3>",
    "xml": "<a>some words</a>",
    "jsonb": '{"a": [1.25, "two words"]}',
    "real": "1.5e20",
    "numeric(5, 2)": "999.99",
    "pg_lsn": "16/B374D848",
    "tsquery": "cats & dogs",
    "bytea": "\\x00ff01",
    "timestamptz": "2024-01-01 10:00+00",
    "int CHECK (VALUE BETWEEN 500 AND 900)": "777",
    "place": '("Elm Street",120,2020-01-01)',
}
MYSQL_VALUES = {
    "time(3)": "'-100:11:12.5'",
    "year": "1901",
    "bit(20)": "b'10101010101'",
    "timestamp NULL": "'1970-01-20 00:00:00'",
    "float": "1.25",
    "decimal(5, 2) unsigned": "999.99",
    "tinyint": "127",
    "binary(4)": "x'00ff0102'",
    "tinytext": "'some words'",
    "point": "ST_GeomFromText('POINT(70 80)')",
    "multipolygon": "ST_GeomFromText('MULTIPOLYGON(((70 70,71 70,71 71,70 70)))')",
    "geometry": "ST_GeomFromText('GEOMETRYCOLLECTION(LINESTRING(70 70,71 71))', 4326)",
}


def scrambled(source, target, types, values):
    columns = [f"c{n} {type}".replace("VALUE", f"c{n}") for n, type in enumerate(types)]
    source.run(f"CREATE TABLE t (id int PRIMARY KEY, {', '.join(columns)})")
    source.run(f"INSERT INTO t VALUES (1, {', '.join(values)})")
    ((_, *new),) = masked_tables(source, {"c*": "scramble"}, target, ["t"])["t"]
    ((_, *old),) = source.run("SELECT * FROM t")
    return [type for type, was, now in zip(types, old, new, strict=True) if now in (was, None)]


@pytest.mark.slow
def test_every_type_of_postgresql_is_scrambled_and_loads(pg, empty):
    pg.run("CREATE TYPE place AS (street text, number int, since date)")
    assert scrambled(pg, empty("pg"), PG_VALUES, [f"'{v}'" for v in PG_VALUES.values()]) == []


@pytest.mark.slow
def test_every_type_of_mysql_is_scrambled_and_loads(maria, empty):
    new = empty("maria")
    assert scrambled(maria, new, MYSQL_VALUES, MYSQL_VALUES.values()) == []
    ((shapes,),) = new.run("SELECT concat(ST_AsText(c10), ST_AsText(c11), ST_SRID(c11)) FROM t")
    assert re.fullmatch(r"MULTIPOLYGON\(.*\)GEOMETRYCOLLECTION\(POINT.*\)4326", shapes)


@pytest.mark.slow
def test_postgis_reads_a_masked_geometry(postgis_server, start):
    source, target = (start(postgis_server.database()) for _ in range(2))
    source.run("CREATE EXTENSION postgis")
    source.run(
        "CREATE TABLE t (id int PRIMARY KEY, home geography(Point), "
        "plot geometry(MultiPolygonZ, 4326))"
    )
    source.run(
        "INSERT INTO t VALUES (1, 'POINT(70 80)', "
        "'SRID=4326;MULTIPOLYGON(((70 70 1,71 70 1,71 71 1,70 70 1)))')"
    )
    masked_tables(source, {"home": "location", "plot": "location"}, target, ["t"])
    far = "ST_X(home::geometry) < 61 AND ST_XMax(plot) < 61 AND ST_IsValid(plot)"
    assert len(target.run(f"SELECT id FROM t WHERE {far}")) == 1
