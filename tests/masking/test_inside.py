"""Whole runs that mask within values: the copy loads, parses, and keeps all that is harmless."""

import base64
import json
import pickle
import re
from xml.etree import ElementTree

import pytest
import yaml

import dbsample

ADDRESS = "tove@birchwood.net"


def copied(db, new, mask, table="member", **options):
    dbsample.subset(table, db=db.url, mask=mask, into_db=new.url, **options)
    return new


@pytest.fixture
def with_records(pg):
    pg.run("CREATE EXTENSION hstore")
    pg.run("CREATE TYPE reach AS (email text, phone text, floor int)")
    pg.run("CREATE TABLE member (id int PRIMARY KEY, extra hstore, next reach, more reach[])")
    reach = f"('{ADDRESS}', '+31205550123', 3)::reach"
    pg.run(f"INSERT INTO member VALUES (1, 'email=>{ADDRESS}, size=>XL', {reach}, ARRAY[{reach}])")
    return pg


@pytest.mark.slow
def test_auto_masks_within_an_hstore_and_a_record(with_records, empty):
    new = copied(with_records, empty("pg"), "auto")
    ((email, size, inner, phone, floor, item),) = new.run(
        "SELECT extra->'email', extra->'size', (next).email, (next).phone, (next).floor,"
        " more[1].email FROM member"
    )
    assert email == inner == item
    assert (email.endswith("example.com"), size, int(floor)) == (True, "XL", 3)
    assert re.fullmatch(r"\+31\d{9}", phone) and phone != "+31205550123"


@pytest.mark.slow
def test_a_path_names_a_key_of_an_hstore_or_a_field_of_a_record(with_records, empty):
    rules = {"member.extra.$.email": 'const:a, "b"', "member.next.$.phone": "null"}
    new = copied(with_records, empty("pg"), rules)
    (row,) = new.run("SELECT extra->'email', extra->'size', (next).email, (next).phone FROM member")
    assert tuple(row) == ('a, "b"', "XL", ADDRESS, None)


@pytest.mark.slow
def test_all_leaves_an_hstore_and_a_record_loadable(with_records, empty):
    ((text,),) = copied(with_records, empty("pg"), "all").run("SELECT member::text FROM member")
    assert not re.search("tove|5550123|XL", text)


@pytest.mark.slow
def test_xml_and_text_in_bytes(pg, empty):
    pg.run("CREATE TABLE member (id int UNIQUE, name text, email text, bill xml, upload bytea)")
    bill = f'<bill total="12"><full_name mail="{ADDRESS}">Tove Lindgren</full_name></bill>'
    upload = f"FN:Tove Lindgren EMAIL:{ADDRESS}"
    pg.run(f"INSERT INTO member VALUES (1, 'Tove Lindgren', '{ADDRESS}', '{bill}', '{upload}')")
    ((name, email, bill, upload),) = copied(pg, empty("pg"), "auto").run(
        "SELECT name, email, bill::text, convert_from(upload, 'utf8') FROM member"
    )
    root = ElementTree.fromstring(bill)
    assert (root.get("total"), root[0].get("mail"), root[0].text) == ("12", email, name)
    assert not re.search("(?i)tove|lindgren", name + email + upload)


def test_serialized_settings_stay_readable_and_a_harmless_row_stays(lite, empty):
    def php(address):
        return f'a:2:{{s:2:"cc";s:{len(address)}:"{address}";s:4:"rows";i:20;}}'

    harmless = (2, 'a:1:{s:4:"rows";i:50;}', "---\nrows:   50 # as it was\n")
    lite.run("CREATE TABLE member (id int PRIMARY KEY, state text, prefs text)")
    lite.run(f"INSERT INTO member VALUES (1, '{php(ADDRESS)}', '---\ncc: {ADDRESS}\nrows: 20\n')")
    lite.run("INSERT INTO member VALUES ({}, '{}', '{}')".format(*harmless))
    first, second = copied(lite, empty("lite"), "auto").run("SELECT * FROM member ORDER BY id")
    prefs = yaml.safe_load(first[2])
    assert (prefs["cc"].endswith("example.com"), prefs["rows"]) == (True, 20)
    assert first[1] == php(prefs["cc"])
    assert tuple(second) == harmless


@pytest.mark.slow
def test_only_the_name_in_a_files_path_changes(lite, empty):
    lite.run("CREATE TABLE member (id int PRIMARY KEY, first_name text, last_name text)")
    lite.run("CREATE TABLE scan (id int PRIMARY KEY, file varchar(80))")
    lite.run("INSERT INTO member VALUES (1, 'Tove', 'Lindgren')")
    lite.run(
        "INSERT INTO scan VALUES (1, 'in/a1.png'), (2, 'in/a2.png'), (3, 'in/tove_lindgren.png')"
    )
    new = copied(lite, empty("lite"), "auto", whole="scan")
    ((first, last),) = new.run("SELECT lower(first_name), lower(last_name) FROM member")
    files = [file for (file,) in new.run("SELECT file FROM scan ORDER BY id")]
    assert files == ["in/a1.png", "in/a2.png", f"in/{first}_{last}.png"]


def test_the_name_of_a_pair_says_what_its_value_is(lite):
    sent = {"Authorization": "Bearer k3Vd9QpX2mLr7TzB", "X-Api-Key": "plain", "Accept": "text/html"}
    headers = json.dumps([{"header": name, "value": value} for name, value in sent.items()])
    ((new,),) = dbsample.sample(f"SELECT '{headers}' request", db=lite.url, mask="auto").rows
    new = {pair["header"]: pair["value"] for pair in json.loads(new)}
    assert [new[name] == value for name, value in sent.items()] == [False, False, True]


def test_inside_gives_each_finding_the_mask_that_it_gets_alone(lite):
    query = f"SELECT '{ADDRESS}' a, 'Ask {ADDRESS}, then wait.' b, 'Just wait.' c"
    rules = {"a": "mailbox", "b": "inside", "c": "inside"}
    ((alone, within, harmless),) = dbsample.sample(query, db=lite.url, mask=rules).rows
    assert alone != ADDRESS
    assert (within, harmless) == (f"Ask {alone}, then wait.", "Just wait.")


def test_a_pickle_stops_inside_and_auto_replaces_it_whole(lite):
    query = f"SELECT x'{pickle.dumps({'cc': ADDRESS}).hex()}' state"
    with pytest.raises(dbsample.OutputError, match="not a pickle") as raised:
        dbsample.sample(query, db=lite.url, mask="state=inside")
    assert "tove" not in str(raised.value)
    ((new,),) = dbsample.sample(query, db=lite.url, mask="auto").rows
    assert "tove" not in repr(new) and b"tove".hex() not in repr(new)


def test_a_signed_token_with_an_address_is_replaced_and_the_text_around_it_stays(lite):
    payload = base64.b64encode(json.dumps({"to": ADDRESS}).encode()).decode()
    query = f"SELECT 'Use {payload}--{'0f' * 20} to stop' hint UNION ALL SELECT 'No token'"
    (first,), (second,) = dbsample.sample(query, db=lite.url, mask="auto").rows
    assert re.fullmatch(r"Use \S+ to stop", first) and payload[:12] not in first
    assert second == "No token"


def test_under_all_a_kept_star_keeps_its_keys_and_other_data_keys_go(lite):
    document = {"look": {"theme": "dark", "per_page": 25}, "met": {"88123456789": True}}
    query, masks = f"SELECT '{json.dumps(document)}' prefs", ["all", "prefs.$.look.*=keep"]
    ((new,),) = dbsample.sample(query, db=lite.url, mask=masks).rows
    assert json.loads(new)["look"] == document["look"]
    assert "88123456789" not in new
