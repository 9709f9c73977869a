"""The formats and encodings within a value, by example."""

import base64
import gzip
import json
import pickle
import zlib

import pytest

from dbsample.masking import formats, inside
from dbsample.masking.errors import Unreadable, Unwritable
from dbsample.masking.formats import Hint, choosing, walking
from dbsample.masking.path_masks import PathMasks

OLD, NEW = "tove@birch.example.org", "mia.roe@example.com"
BYTES = Hint("bytes")


def b64(data):
    return base64.b64encode(data.encode() if isinstance(data, str) else data).decode()


def in_a_column(data):
    return "\\x" + data.hex()


def php(text):
    return f's:{len(text.encode())}:"{text}";'


def masked(text, hint=None):
    return inside.masked(text, lambda rule, value: NEW, hint)


def by_paths(rules, text, hint=None):
    def replacement(rule, path):
        return {"inside": masked, "null": lambda _: None}.get(rule, lambda _: "X")

    return PathMasks(rules, replacement, hint)(text)


def paths(text, hint=None):
    return {leaf.keys: leaf.text for leaf in formats.leaves(text, hint) if not leaf.is_key}


PLACES = {
    "text": lambda a: f"Write to {a}, or call.",
    "list": lambda a: f"{a}; {a},{a}",
    "path": lambda a: f"/var/mail/{a}/inbox",
    "json": lambda a: f'{{ "to" :"\\u003c{a}\\u003E \\/", "{a}":1.50e3 }}',
    "json in a log": lambda a: f'sent {{"body": "Hi\\n{a}"}} to {a}',
    "json cut short": lambda a: f'["Hi\\n{a}", "and\\t{a}',
    "xml": lambda a: f"<?xml version='1.0'?><a b='{a}'><!-- {a} --><![CDATA[{a}<]]>&#233; {a}</a>",
    "entity": lambda a: f'<!DOCTYPE a [<!ENTITY who "{a}">]><a>&who; {a} &amp;</a>',
    "html": lambda a: f'Hi<br>Tove <{a}>&nbsp;<a href="mailto:{a}" hidden>R&D</a>',
    "script": lambda a: f'<div><script>{{"a": "{a}", "b": "1<2"}}</script></div>',
    "rails": lambda a: (
        "--- !ruby/hash:ActiveSupport::HashWithIndifferentAccess\n"
        f":to: &1 {a} # was {a}\ncc: *1\nbody: |-\n  Dear\n    {a}\n\n"
        f"last: !ruby/object:A\n  b: '{a}'\n"
    ),
    "yaml with no marker": lambda a: f"\ufeffto: {a}\r\né: [{a}, 1]\r\n",
    "front matter": lambda a: f"---\nby: {a}\n---\nSome\nlines by {a}\n",
    "php": lambda a: f'O:4:"Card":2:{{{php(chr(0) + "*" + chr(0) + "é")}{php("é " + a)}i:1;R:1;}}',
    "php session": lambda a: f"n|i:1;user|{php(a)}",
    "php cut short": lambda a: f'a:3:{{i:0;{php(a)}i:1;s:40:"<b>cut</b>',
    "hstore": lambda a: f'"to"=>"\\"T\\" {a}", "{a}"=>NULL',
    "array": lambda a: f'{{{a},"to {a}",NULL}}',
    "url": lambda a: f"https://shop.test/u/{a.replace('@', '%40')}?x=a+b&to={a}#top",
    "link in text": lambda a: f"See https://shop.test/?to={a.replace('@', '%40')}&a=1 now",
    "base64": lambda a: b64(f"to {a}"),
    "base64 in a link": lambda a: f"https://shop.test/stop/{b64('to: ' + a).rstrip('=')}/now",
    "data URL": lambda a: "data:text/plain;base64," + b64(f"to {a}"),
    "old Django session": lambda a: b64("0f" * 20 + ":" + json.dumps({"to": a})),
    "hex": lambda a: f"to {a}".encode().hex().upper(),
    "nested": lambda a: b64("a:1:{i:0;" + php(json.dumps([json.dumps({"to": a})])) + "}"),
}


@pytest.mark.parametrize("place", PLACES)
def test_an_address_is_replaced_and_all_else_stays(place):
    old = PLACES[place](OLD)
    assert masked(old) == PLACES[place](NEW)
    assert masked(harmless := PLACES[place]("nobody")) == harmless
    assert OLD in old or formats.encoded([old]) == [old]


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("latin-1"),
        lambda text: gzip.compress(text.encode(), mtime=0),
        lambda text: zlib.compress(php(text).encode()),
        lambda text: zlib.compress(text.encode(), wbits=-15),
        lambda text: len(text.encode()).to_bytes(4, "little") + zlib.compress(text.encode()),
        lambda text: gzip.compress(b"first", mtime=0) + gzip.compress(text.encode(), mtime=0),
    ],
)
def test_text_in_a_binary_column(encode):
    old, new = (in_a_column(encode(f"Zoé <{address}>")) for address in (OLD, NEW))
    assert masked(old, BYTES) == new


def test_bytes_in_yaml():
    old = f"---\nto: !binary |-\n  {b64('é ' + OLD)}\nn: 1\n"
    assert masked(old) == f'---\nto: !binary "{b64("é " + NEW)}"\nn: 1\n'


@pytest.mark.parametrize(
    ("text", "hint", "what"),
    [
        (in_a_column(pickle.dumps({"to": OLD})), BYTES, "a pickle"),
        (b64(pickle.dumps({"to": OLD}, 2)), None, "a pickle"),
        (in_a_column(b"\x89PNG\0\1 " + OLD.encode() + b"\0"), BYTES, "binary data"),
        (in_a_column(b"%PDF-1.4 " + OLD.encode()), BYTES, "binary data"),
        (b64(json.dumps({"to": OLD})).rstrip("=") + ":1rXk2p:" + "aB3" * 14, None, "a signed"),
        (b64(json.dumps({"to": OLD})) + "--" + "0f" * 20, None, "a signed"),
        (in_a_column(gzip.compress(f"{OLD} and so on".encode(), mtime=0)[:-9]), BYTES, "cut short"),
    ],
)
def test_what_cannot_be_written_back_is_read_but_not_changed(text, hint, what):
    assert any(OLD in leaf.text and what in leaf.sealed for leaf in formats.leaves(text, hint))
    with pytest.raises(Unwritable, match=what):
        formats.rewritten(text, lambda leaf: leaf.text.replace(OLD, NEW), hint=hint)
    assert formats.rewritten(text, lambda leaf: leaf.text, hint=hint) == text


def test_nothing_is_expanded_or_constructed(tmp_path):
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 9}">' for n in range(20))
    assert paths(f"<!DOCTYPE a [{laughs}]><a>&e20;</a>")["a",] == "&e20;"
    aliases = "".join(f"k{n + 1}: &k{n + 1} [*k{n}, *k{n}]\n" for n in range(50))
    assert paths(f"---\nk0: &k0 x\n{aliases}") == {("k0",): "x"}
    assert paths("--- !!python/object/apply:os.mkdir [made]\n") == {(): "made"}
    assert not (tmp_path / "made").exists()


ALIKE = {
    "json": ('{"kin": {"mail": "%s", "age": "3"}}', None),
    "xml": ("<kin><mail>%s</mail><age>3</age></kin>", None),
    "attribute": ('<n:kin xmlns:n="urn:a" mail="%s" age="3"/>', Hint("xml")),
    "yaml": ("---\n:kin:\n- mail: %s\n  age: 3\n", None),
    "a line of yaml": ("kin: {mail: %s, age: 3}", None),
    "php": ('a:1:{s:3:"kin";a:2:{s:4:"mail";s:1:"%s";s:3:"age";i:3;}}', None),
    "form": ("kin%%5Bmail%%5D=%s&kin%%5Bage%%5D=3", None),
    "url": ("https://shop.test/?kin[mail]=%s&kin[age]=3", None),
    "hstore": ('"kin"=>"{\\"mail\\": \\"%s\\"}", "age"=>"3"', Hint("hstore")),
    "record": ('(3,"""mail""=>""%s""",)', Hint("record", ("age", "kin", "more"))),
    "json in json": ('{"kin": "{\\"mail\\": \\"%s\\"}"}', Hint("json")),
}


@pytest.mark.parametrize("rule", ["email", "mailbox"])
@pytest.mark.parametrize("format", ALIKE)
def test_a_path_means_the_same_in_every_format(format, rule):
    text, hint = ALIKE[format]
    assert by_paths({("kin", "mail"): rule}, text % "a", hint) == text % "X"
    if not hint:
        packed = in_a_column(zlib.compress((text % "a").encode()))
        if format != "a line of yaml":
            new = by_paths({("kin", "mail"): rule}, packed, BYTES)
            assert zlib.decompress(bytes.fromhex(new[2:])).decode() == text % "X"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("a; b c ;d", "a; X ;d"),
        ("srv/tove/cv.pdf", "srv/X/cv.pdf"),
        ("{a,b}", "{a,X}"),
        ("a:2:{i:0;i:5;i:1;i:6;}", 'a:2:{i:0;i:5;i:1;s:1:"X";}'),
    ],
)
def test_an_index_picks_an_item(old, new):
    assert by_paths({(1,): "text"}, old) == new


@pytest.mark.parametrize(
    ("old", "hint", "new"),
    [
        ('"a"=>"1"', Hint("hstore"), '"a"=>NULL'),
        ("(1,2)", Hint("record", ("a", "b")), "(,2)"),
        ("---\na: |\n  x\nb: 1\n", None, "---\na: null\nb: 1\n"),
        ('a:1:{s:1:"a";i:1;}', None, 'a:1:{s:1:"a";N;}'),
    ],
)
def test_null_is_each_formats_own(old, hint, new):
    assert by_paths({("a",): "null"}, old, hint) == new


def test_a_value_with_no_format_needs_a_rule_of_its_own():
    cut = f'{{"to": "{OLD}", "cc": "'
    with pytest.raises(Unreadable, match="such as inside"):
        by_paths({("to",): "email"}, cut)
    assert by_paths({("to",): "email", (): "inside"}, cut) == cut.replace(OLD, NEW)
    assert by_paths({("to",): "email"}, "https://shop.test/") == "https://shop.test/"


def test_a_rule_takes_a_scalar_whole_though_it_holds_a_format():
    assert by_paths({("a",): "token"}, '{"a":"[1, 2]"}') == '{"a":"X"}'
    assert by_paths({(): "url", ("a",): "keep"}, "https://shop.test/?a=1&b=2") == "X"


def test_only_released_rules_space_json_anew():
    assert by_paths({("a",): "text"}, '{"a":"x",\n"b":"\\u00e9"}') == '{"a": "X", "b": "é"}'
    assert by_paths({("a", "b"): "text"}, '{"a":"b=1&c=2"}') == '{"a": "b=X&c=2"}'
    assert by_paths({("a",): "token"}, '{"a":"x",\n"b":1}') == '{"a":"X",\n"b":1}'


@pytest.mark.parametrize(
    ("text", "path"),
    [
        ('{"h": [{"value": "s", "header": "Key"}, {"header": "B", "value": "t"}]}', "h.value.Key"),
        ('[{"type": "text", "name": "Key", "values": ["s"]}]', "values.Key"),
        ("---\n- name: Key\n  value: s\n", "value.Key"),
        ('<a><f name="Key">s</f><f name="B">t</f></a>', "a.f.Key"),
        ('[{"url": "http://a.test/b/Key", "valueString": "s"}]', "valueString.Key"),
        ('<add key="Key" value="s"/>', "add.value.Key"),
    ],
)
def test_the_name_of_a_pair_is_a_step_of_its_value(text, path):
    steps = tuple(path.split("."))
    assert paths(text)[steps] == "s"
    new = by_paths({steps: "text"}, text)
    assert paths(new) == paths(text) | {steps: "X"}


def test_masked_keys_stay_distinct():
    old = {OLD: 1, "x@birch.example.org": 2, f"{NEW}_2": 3, "in": {OLD: 4}}
    new = formats.rewritten(
        json.dumps(old),
        lambda leaf: leaf.text,
        lambda key: NEW if "birch" in key.text else key.text,
    )
    assert json.loads(new) == {NEW: 1, f"{NEW}_3": 2, f"{NEW}_2": 3, "in": {NEW: 4}}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("cv/tove_berg.pdf", "cv/Zoé_Roe_2.pdf"),
        ("C:\\Users\\tove.berg\\cv", "C:\\Users\\Zoé.Roe.2\\cv"),
        ("https://shop.test/tove-berg", "https://shop.test/Zo%C3%A9-Roe-2"),
        ("by tove berg", "by Zoé Roe/2"),
    ],
)
def test_a_path_stays_a_path(old, new):
    def find(leaf):
        return [(at, at + 9, "Zoé Roe/2")] if (at := leaf.text.find("tove")) >= 0 else []

    assert inside.replaced(old, find) == new


def _layers(count):
    text = "@"
    for _ in range(count):
        text = f"<a>{text.replace('&', '&amp;').replace('<', '&lt;')}</a>"
    return text


@pytest.mark.parametrize(
    ("text", "hint", "limit"),
    [
        ("[" * 201 + "]" * 201, None, "200 levels"),
        ("[" * 20_000 + "]" * 20_000, None, "200 levels"),
        ("--- " + "[" * 300 + "]" * 300, None, "200 levels"),
        ("a:1:{i:0;" * 201 + "N;" + "}" * 201, None, "200 levels"),
        (_layers(60), None, "within each other"),
        (in_a_column(gzip.compress(bytes(2000), mtime=0)), BYTES, "unpacks to over"),
        (json.dumps([b64(zlib.compress(b"a" * 600))] * 2), None, "unpacks to over"),
    ],
    ids=range(7),
)
def test_a_value_past_a_limit_is_refused(text, hint, limit, monkeypatch):
    monkeypatch.setattr(walking, "MAX_UNPACKED", 1000)
    assert formats.leaves(text, hint)[-1].is_unread
    with pytest.raises(Unreadable, match=limit):
        masked(text, hint)


def test_values_with_no_format_are_ruled_out_without_being_opened(monkeypatch):
    monkeypatch.delattr(choosing, "opened")
    plain = [
        *("Dear all; the internationalisation (i18n) is 50% done", "ORD-2024-000123", OLD, ""),
        *("6f1c2a9e-55b1-4c3d-9a77-0e2d41c8b6f0", "/srv/Images/2024/loaf.jpg", "a\0b", "1 < 2"),
    ]
    assert formats.formatted([*plain, '{"a": 1}', b64(OLD)]) == ['{"a": 1}', b64(OLD)]
    assert formats.encoded([*plain, '{"a": 1}', b64(OLD)]) == [b64(OLD)]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('{"ill":true,"paid":true}', '{"ill":false,"paid":true}'),
        ("---\nill: yes\npaid: yes\n", "---\nill: false\npaid: yes\n"),
        ('a:2:{s:3:"ill";b:1;s:4:"paid";b:1;}', 'a:2:{s:3:"ill";b:0;s:4:"paid";b:1;}'),
    ],
)
def test_a_boolean_is_masked_by_its_own_path_and_stays_a_boolean(old, new):
    assert paths(old) == {("ill",): "true", ("paid",): "true"}
    assert by_paths({("ill",): "category", (): "scramble"}, old) == new


@pytest.mark.parametrize(
    "form",
    ["<r><{0} a='1'><{0}/></{0}><b/></r>", "<r><id{1}>x</id{1}></r>", "a:1:{{i:{1};i:0;}}"],
)
def test_a_name_of_an_element_or_a_long_index_is_a_key(form):
    def change(key):
        return key.text.replace("Tove_Berg", "Mia Roe").replace("5550123", "7770456")

    new = formats.rewritten(form.format("Tove_Berg", 5550123), lambda leaf: leaf.text, change)
    assert new == form.format("Mia_Roe", 7770456)
