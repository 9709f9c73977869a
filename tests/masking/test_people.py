"""A row's names, login and address are those of one invented person."""

import json
import re
import unicodedata

import pytest
from anyascii import anyascii

import dbsample
from dbsample.masking.words import names_of
from tests.support.masking import alone, masked_tables

OWN = {"first": "given_name", "last": "surname", "login": "login", "email": "mailbox"}


def rules_for(table, rules):
    return {f"{table}.{column}": rule for column, rule in rules.items()}


def letters(name):
    return re.sub("[^a-z]", "", anyascii(name).lower())


def scripts(text):
    return {unicodedata.name(letter).split()[0] for letter in text if letter.isalpha()}


def test_a_row_is_one_person_in_every_table(lite):
    lite.run(
        """CREATE TABLE users (id int PRIMARY KEY, first text, last text, login text UNIQUE,
            email text UNIQUE, manager_email text);
        CREATE TABLE posts (id int PRIMARY KEY, author text, signed text, reply_to varchar(90));
        CREATE TABLE profiles (user_id int PRIMARY KEY REFERENCES users, full_name text);
        INSERT INTO users VALUES
            (1, 'Nell', 'Ashdown', 'nash', 'nell@firm.example', 'tom@firm.example'),
            (2, 'Nell', 'Birch', 'nb', 'n.birch@firm.example', 'tom@firm.example'),
            (3, 'Tom', 'Cray', 'tomc', 'tom@firm.example', NULL);
        INSERT INTO posts VALUES (1, 'nash', NULL, NULL), (2, NULL, 'Birch, Nell', NULL),
            (3, NULL, NULL, 'TOM@FIRM.EXAMPLE');
        INSERT INTO profiles VALUES (1, 'Nellie A.')"""
    )
    mask = rules_for("users", OWN | {"manager_email": "mailbox"}) | {"full_name": "person"}
    mask |= rules_for("posts", {"author": "login", "signed": "person", "reply_to": "mailbox"})
    new = masked_tables(lite, mask)
    for _, first, last, login, email, _ in new["users"]:
        assert re.fullmatch(rf"{letters(first)}\.{letters(last)}\d{{6}}@example\.com", email)
        assert re.fullmatch(rf"{letters(first + last)}\d{{6}}", login)
    ashdown, birch, cray = new["users"]
    assert ashdown[5] == birch[5] == cray[4] == alone("mailbox")("tom@firm.example")
    assert new["posts"] == [
        (1, ashdown[3], None, None),
        (2, None, f"{birch[2]}, {birch[1]}", None),
        (3, None, None, cray[4].upper()),
    ]
    assert new["profiles"] == [(1, f"{ashdown[1]} {ashdown[2]}")]


@pytest.mark.slow
def test_two_people_in_a_row_stay_two(lite):
    lite.run(
        """CREATE TABLE orders (id int PRIMARY KEY, billing_name text, billing_email text,
            vorname text, middle_name text, nachname text, contact_mail text, manager_name text);
        INSERT INTO orders VALUES (1, 'Ann Oak', 'a@x.example', 'Bo', 'Cy', 'Elm', 'b@x.example',
            'Di Fir')"""
    )
    mask = {"*_name": "person", "*mail": "mailbox", "nachname": "surname"}
    mask |= {"vorname": "given_name", "middle_name": "given_name"}
    ((_, billed, bill_to, first, middle, last, mail, manager),) = masked_tables(lite, mask)[
        "orders"
    ]
    assert bill_to.startswith(billed.lower().replace(" ", "."))
    assert mail.startswith(f"{first}.{last}".lower())
    assert len({billed, f"{first} {last}", manager}) == 3
    assert first != middle


@pytest.mark.slow
def test_names_keep_their_script(lite):
    names = ["Олег Сомов", "Νίκος Ράπτης", "陈小明", "さくら 田中", "박지훈", "سلمى حداد"]
    names += ["נועה לוי", "สมชาย ใจดี", "अमित वर्मा", "Zoë Ångström"]
    lite.run("CREATE TABLE users (id int PRIMARY KEY, name text, email text)")
    for number, name in enumerate(names):
        lite.run(f"INSERT INTO users VALUES ({number}, '{name}', 'u{number}@firm.example')")
    rows = masked_tables(lite, {"name": "person", "email": "mailbox"})["users"]
    for old, (_, new, email) in zip(names, rows, strict=True):
        assert new != old
        assert scripts(new) <= scripts(old) | ({"KATAKANA"} if "さ" in old else set())
        given, family = re.fullmatch(r"([a-z]+)\.([a-z]+)\d+@example\.com", email).groups()
        assert given in letters(new)
        assert family in letters(new)


@pytest.mark.slow
def test_a_table_has_one_language_for_names_and_places(lite):
    lite.run(
        """CREATE TABLE ja (id int PRIMARY KEY, name text, home text);
        CREATE TABLE zh (id int PRIMARY KEY, name text, home text);
        INSERT INTO ja VALUES (1, '森 了', '長野県松本市中央'), (2, '岡田 はな', '大阪市北区');
        INSERT INTO zh VALUES
            (1, '欧阳小雨', '深圳市南山区'), (2, '陈刚', 'Тверь'), (3, '李梅', '')"""
    )
    new = masked_tables(lite, {"name": "person", "home": "street"})
    for _, name, home in new["ja"]:
        assert name.split()[0] in names_of("ja", "male")[1]
        assert "丁目" in home
    (_, name, home), (_, _, abroad), _ = new["zh"]
    assert name.startswith(tuple(names_of("zh", "male")[1]))
    assert home.endswith("号")
    assert scripts(abroad) == scripts(alone("town")("Тверь")) == {"CYRILLIC"}


def test_a_full_name_and_its_parts_go_together_whatever_their_columns_are_called(lite):
    lite.run(
        """CREATE TABLE t (id int PRIMARY KEY, nom text, prenom text, famille text, courriel text,
            initials text, slug text);
        INSERT INTO t VALUES (1, 'Lise Aubert', 'Lise', 'Aubert', 'la@x.example', 'L.A.', 'lise')"""
    )
    mask = {"nom": "person", "prenom": "given_name", "famille": "surname", "courriel": "mailbox"}
    mask |= {"initials": "given_name", "slug": "login"}
    ((_, name, given, family, mail, initials, slug),) = masked_tables(lite, mask)["t"]
    assert (initials, slug[:-6]) == (f"{given[0]}.{family[0]}.", f"{given}{family}".lower())
    assert name == f"{given} {family}"
    assert mail.startswith(f"{given}.{family}".lower())


@pytest.mark.slow
def test_the_forms_of_its_characters_tell_a_japanese_name_among_chinese_ones(lite):
    lite.run(
        """CREATE TABLE t (id int PRIMARY KEY, name text, nick text);
        INSERT INTO t VALUES (1, '香織 岡本', 'guest'), (2, '陈刚', ''), (3, '李梅', ''),
            (4, 'Al Ng', '管理员')"""
    )
    first, *_, last = masked_tables(lite, {"name": "person", "nick": "login"})["t"]
    assert first[1].split()[0] in names_of("ja", "male")[1]
    assert (first[2], scripts(last[2])) == ("guest", {"CJK"})


def test_the_objects_of_a_document_are_people_too():
    people = [{"first": "Al", "last": "Ng", "mail": f"p{n}@x.example"} for n in range(3)]
    mask = {"v.$.first": "given_name", "v.$.last": "surname", "v.$.mail": "mailbox"}
    ((new,),) = dbsample.sample(f"SELECT '{json.dumps(people)}' v", db="demo", mask=mask).rows
    for person in json.loads(new):
        assert person["mail"].startswith(f"{person['first']}.{person['last']}".lower())


def test_the_length_of_an_address_says_nothing():
    mask = alone("mailbox")
    short = [len(mask(f"{n}@a.bc")) for n in range(300)]
    long = [len(mask(f"{'x' * 40}{n}@a-long-domain.example")) for n in range(300)]
    assert abs(sum(short) - sum(long)) / 300 < 1


def test_a_list_of_addresses_is_masked_item_by_item():
    mask = alone("mailbox")
    a, b, c = map(mask, ["ia@q.example", "o'b@q.example", "cy@q.example"])
    assert mask("ia@q.example,o'b@q.example; cy@q.example") == f"{a},{b}; {c}"
    name = " ".join(re.match(r"(\w+)\.([a-z]+)", a).groups()).title()
    assert mask('"Ia Real" <ia@q.example>, mailto:cy@q.example') == f'"{name}" <{a}>, mailto:{c}'
    assert [*map(mask, ["0", "none", "ia"])] == ["0", "none", alone("login")("ia")]
    assert alone("login")("ia@q.example") == a
    assert alone("mailbox", size=70)("ia@q.example, " * 4 + "cy@q.example") == f"{a}, {a}"


def test_the_released_rule_masks_a_list_item_by_item_too():
    mask = alone("email")
    assert mask("ia@q.example, cy@r.example") == f"{mask('ia@q.example')}, {mask('cy@r.example')}"


@pytest.mark.slow
def test_values_that_differ_only_in_case_stay_apart_and_stay_equal_without_it(lite):
    lite.run(
        """CREATE TABLE t (id int PRIMARY KEY, login text UNIQUE);
        INSERT INTO t VALUES (1, 'kim'), (2, 'KIM'), (3, 'Kim'), (4, 'kIm'), (5, 'kiM')"""
    )
    logins = [login for _, login in masked_tables(lite, {"login": "login"})["t"]]
    assert (len(set(logins)), len({login.lower() for login in logins})) == (5, 1)


@pytest.mark.slow
def test_unique_columns_stay_unique_however_narrow_and_agree_with_the_others(lite):
    lite.run(
        """CREATE TABLE a (id int PRIMARY KEY, login varchar(3) UNIQUE, email varchar(15) UNIQUE,
            last varchar(12) UNIQUE, name text UNIQUE);
        CREATE TABLE b (id int PRIMARY KEY, login text, email text, name text);
        WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 9999)
        INSERT INTO a SELECT i, printf('%x', i % 4096) || substr('ghi', i / 4096 + 1, 1),
            i || '@x.example', 'L' || i, 'Person ' || i FROM n;
        INSERT INTO b SELECT id, login, email, name FROM a"""
    )
    mask = {"login": "login", "email": "mailbox", "last": "surname", "name": "person"}
    new = masked_tables(lite, mask)
    for column, size in zip(list(zip(*new["a"], strict=True))[1:], (3, 15, 12, 99), strict=True):
        assert len({value.lower() for value in column}) == 10_000
        assert max(map(len, column)) <= size
    assert all(email.endswith("@example.com") for _, _, email, _, _ in new["a"])
    assert new["b"] == [(id, login, email, name) for id, login, email, _, name in new["a"]]


@pytest.mark.slow
def test_names_that_are_unique_together_still_match_their_addresses(lite):
    lite.run(
        """CREATE TABLE t (id int PRIMARY KEY, first text, last text, email text,
            UNIQUE (first, last));
        WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 9999)
        INSERT INTO t SELECT i, 'Fi' || (i % 100), 'La' || (i / 100), i || '@x.example' FROM n"""
    )
    rows = masked_tables(lite, {"first": "given_name", "last": "surname", "email": "mailbox"})["t"]
    assert len({(first, last) for _, first, last, _ in rows}) == 10_000
    assert 0 < sum(not mail.startswith(f"{a}.{b}".lower()) for _, a, b, mail in rows) < 50


@pytest.mark.slow
def test_auto_makes_people_whose_dates_give_away_no_others(maria, empty):
    maria.run(
        "CREATE TABLE members (id int PRIMARY KEY, real_name varbinary(80) NOT NULL, "
        "email varchar(80) UNIQUE, birth_date date)"
    )
    rows = (f"({n}, 'Ida Roe', 'ida.roe{n}@firm.example', '1970-06-01')" for n in range(9))
    maria.run(f"INSERT INTO members VALUES {', '.join(rows)}")
    target = empty("maria")
    new = masked_tables(maria, "auto", target, ["members"])["members"]
    assert len({born for *_, born in new}) > 5
    like = "concat(replace(lower(convert(real_name USING utf8mb4)), ' ', '.'), '%@example.com')"
    assert len(target.run(f"SELECT id FROM members WHERE binary email LIKE binary {like}")) == 9


@pytest.mark.slow
def test_text_in_bytes_is_masked_as_text(maria):
    maria.run(
        "CREATE TABLE readers (id int PRIMARY KEY, mail tinyblob NOT NULL, name varbinary(40), "
        "seen binary(14), handle binary(30), body blob NOT NULL, raw blob)"
    )
    maria.run(
        "INSERT INTO readers VALUES (1, 'ida@q.example', 'Ida Roe', '20240301101500', 'ida', "
        "'private', x'ff00fe')"
    )
    mask = {"mail": "mailbox", "name": "person", "seen": "shift", "handle": "username"}
    mask |= {"body": "const:ok", "raw": "text"}
    ((_, mail, name, seen, handle, body, raw),) = dbsample.sample(
        "readers", db=maria.url, mask=mask
    ).rows
    assert mail.decode() == alone("mailbox")("ida@q.example")
    assert mail.startswith(name.lower().replace(b" ", b"."))
    assert re.fullmatch(rb"202[34]\d{4}101500", seen)
    assert seen < b"20240201"
    assert handle == alone("username")("ida").encode().ljust(30, b"\0")
    assert (body, len(raw)) == (b"ok", 3)
    assert raw != b"\xff\0\xfe"


@pytest.mark.parametrize(("value", "written"), [("removed", b"removed"), ("\\x00ff", b"\0\xff")])
def test_a_constant_for_bytes_is_text_or_hex(value, written):
    rows = dbsample.sample("SELECT x'0102' v", db="demo", mask={"v": f"const:{value}"}).rows
    assert rows == [(written,)]
