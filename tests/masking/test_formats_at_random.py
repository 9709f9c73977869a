"""Random documents, written and read by other parsers than ours.

Each test replaces one word by a random text. The other parser must then read the same document as
it would from the original with that word replaced.
"""

import base64
import gzip
import json
import shutil
import subprocess
import zlib
from urllib.parse import parse_qsl, quote, urlencode
from xml.etree import ElementTree

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from dbsample.masking import formats
from dbsample.masking.formats import Hint

pytestmark = pytest.mark.slow

WORD = "Quill"
# No piece makes a text look like a format of its own, which the other parser would not open.
_PIECES = [*"a1 \n\t'\"\\/<>,:#|*!?-é日😀", "& ", "]]>", "null", "=> ", "(", ")", "}", "--"]
others = st.lists(st.sampled_from(_PIECES), max_size=6).map("".join)
texts = (
    st.lists(st.sampled_from([*_PIECES, *[WORD] * 8]), max_size=8)
    .map(lambda pieces: "".join(["~", *pieces]).replace("</", "< /").replace("/>", "/ >"))
    .map(lambda text: text.replace("<!", "< !"))
)
trees = st.recursive(
    texts | st.integers(-5, 5) | st.none() | st.booleans(),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(texts, inner, max_size=4),
    max_leaves=10,
)
documents = st.lists(trees, min_size=1, max_size=3) | st.dictionaries(texts, trees, min_size=1)
masks = others.map(lambda text: f"M{text}m")


def swapped(text, mask, hint=None):
    def change(leaf):
        return leaf.text.replace(WORD, mask)

    assert formats.rewritten(text, lambda leaf: leaf.text, lambda leaf: leaf.text, hint) == text
    return formats.rewritten(text, change, change, hint)


def expected(tree, mask):
    if isinstance(tree, dict):
        return {expected(key, mask): expected(value, mask) for key, value in tree.items()}
    if isinstance(tree, list | tuple):
        return [expected(item, mask) for item in tree]
    return tree.replace(WORD, mask) if isinstance(tree, str) else tree


def serialized(tree):
    if isinstance(tree, str):
        return f's:{len(tree.encode())}:"{tree}";'
    if isinstance(tree, list | dict):
        pairs = tree.items() if isinstance(tree, dict) else enumerate(tree)
        return f"a:{len(tree)}:{{{''.join(serialized(k) + serialized(v) for k, v in pairs)}}}"
    return "N;" if tree is None else f"{'b' if isinstance(tree, bool) else 'i'}:{int(tree)};"


@given(documents, masks, st.booleans(), st.sampled_from([None, 0, 2]))
def test_json(tree, mask, is_ascii, indent):
    text = json.dumps(tree, ensure_ascii=is_ascii, indent=indent)
    assert json.loads(swapped(text, mask)) == expected(tree, mask)
    assert swapped(text, "Mask") == text.replace(WORD, "Mask")


@given(documents, masks, st.sampled_from([None, "'", '"', "|", ">"]), st.booleans(), st.booleans())
def test_yaml(tree, mask, style, is_flow, is_narrow):
    text = yaml.safe_dump(
        tree,
        default_style=style,
        default_flow_style=is_flow,
        explicit_start=True,
        allow_unicode=is_narrow,
        width=10 if is_narrow else 80,
    )
    assert yaml.safe_load(swapped(text, mask)) == expected(yaml.safe_load(text), mask)


elements = st.recursive(
    st.tuples(texts, texts, st.just([])),
    lambda inner: st.tuples(texts, texts, st.lists(inner, max_size=3)),
    max_leaves=6,
)


@given(elements, masks, st.sampled_from(["unicode", "us-ascii"]))
def test_xml(tree, mask, encoding):
    def built(attribute, text, children):
        element = ElementTree.Element("item", note=attribute)
        element.text = text
        element.extend(built(*child) for child in children)
        return element

    def read(element):
        return [element.get("note"), element.text, [read(child) for child in element]]

    text = ElementTree.tostring(built(*tree), encoding)
    text = text if isinstance(text, str) else text.decode()
    assert read(ElementTree.fromstring(swapped(text, mask))) == expected(tree, mask)
    assert swapped(text, "Mask") == text.replace(WORD, "Mask")


@given(texts, masks)
def test_character_data(text, mask):
    document = "<item><![CDATA[" + text.replace("]]>", "]]]]><![CDATA[>") + "]]></item>"
    assert ElementTree.fromstring(swapped(document, mask)).text == expected(text, mask)


@given(documents, masks)
def test_serialized_php(tree, mask):
    assert swapped(serialized(tree), mask) == serialized(expected(tree, mask))


@pytest.mark.skipif(not shutil.which("php"), reason="needs PHP")
def test_what_php_itself_writes_and_reads():
    def php(word, code, given=""):
        source = f"""
            class Card {{ public $a; protected $b; private $c;
                function __construct($x) {{ $this->a = $this->c = $x; $this->b = [$x => 1.5]; }}
            }}
            enum Suit {{ case Hearts; }}
            $card = new Card("{word} é");
            $value = [$card, $card, Suit::Hearts, new ArrayObject(["{word}"]), serialize("{word}")];
            {code}"""
        return subprocess.run(["php", "-r", source], input=given.encode(), capture_output=True)

    new = swapped(php(WORD, "echo serialize($value);").stdout.decode(), "日本")
    assert new == php("日本", "echo serialize($value);").stdout.decode()
    compare = "var_export(unserialize(stream_get_contents(STDIN)) == $value);"
    assert php("日本", compare, new).stdout == b"true"


@given(st.lists(texts, min_size=1, max_size=4), masks, st.booleans())
def test_query_strings(values, mask, has_pluses):
    pairs = [(f"p{number}", value) for number, value in enumerate(values)]
    query = urlencode(pairs) if has_pluses else urlencode(pairs, quote_via=quote)
    base, _, new = swapped(url := f"https://shop.test/a?{query}", mask).partition("?")
    assert base == "https://shop.test/a"
    assert list(map(list, parse_qsl(new))) == expected(pairs, mask)
    assert swapped(url, "Mask") == url.replace(WORD, "Mask")


def _unpadded(text):
    return base64.urlsafe_b64decode(text + "==")


def _text(encode, decode):
    return lambda text: encode(text.encode()).decode(), lambda text: decode(text).decode()


def _from_php(text):
    inner = text[text.index('"') + 1 : -3]
    assert text == serialized([inner])
    return inner


LAYERS = [
    (lambda text: json.dumps([text]), lambda text: json.loads(text)[0]),
    (lambda text: serialized([text]), _from_php),
    (lambda text: yaml.safe_dump([text], explicit_start=True), lambda t: yaml.safe_load(t)[0]),
    (lambda text: urlencode({"a": text, "b": 1}), lambda text: parse_qsl(text)[0][1]),
    _text(base64.b64encode, base64.b64decode),
    _text(base64.encodebytes, base64.b64decode),
    _text(lambda data: base64.urlsafe_b64encode(data).rstrip(b"="), _unpadded),
    _text(lambda data: data.hex().encode(), bytes.fromhex),
    _text(lambda d: base64.b64encode(gzip.compress(d)), lambda t: gzip.decompress(_unpadded(t))),
    _text(lambda d: base64.b64encode(zlib.compress(d)), lambda t: zlib.decompress(_unpadded(t))),
]


@given(st.lists(st.sampled_from(LAYERS), max_size=5), texts, masks)
def test_formats_within_each_other(layers, text, mask):
    value = json.dumps(tree := {"greeting": f"Dear {WORD}", "rest": text})
    for encode, _ in layers:
        value = encode(value)
    assert formats.formatted([value]) == [value]
    assert WORD in value or formats.encoded([value]) == [value]
    value = swapped(value, mask)
    for _, decode in reversed(layers):
        value = decode(value)
    assert json.loads(value) == expected(tree, mask)


def test_postgresql_reads_what_was_rewritten(pg):
    pg.run("CREATE EXTENSION hstore")
    pg.run("CREATE TYPE kin AS (a text, b text)")
    pg.run("CREATE TYPE card AS (a text, b text[], c kin, d hstore, e kin[], f int)")

    def card(*values):
        a, b, c = ("$q$" + value + "$q$" for value in values)
        kin = f"ROW({b}, NULL)::kin"
        grid = f"ARRAY[[{b}, NULL], [{c}, '']]"
        return f"ROW({a}, {grid}, {kin}, hstore({a}, {c}), ARRAY[{kin}], 1)::card"

    @given(st.tuples(texts, texts, texts), masks)
    def check(values, mask):
        ((text, right),) = pg.run(
            f"SELECT {card(*values)}::text, {card(*expected(values, mask))}::text"
        )
        new = swapped(text, mask, Hint("record", tuple("abcdef")))
        assert pg.run(f"SELECT $q${new}$q$::card::text")[0][0] == right

    check()


_SCRAPS = [
    *'{}[]()<>"\\,:;=&%#|*!-\n 1a\0\udc80',
    *("a:1:{", 's:1:"', "i:0;", 'O:1:"', 'C:1:"a":1:{', "--- ", "a: ", "- ", "<a ", "</a>", "&lt;"),
    *(
        "<!--",
        "<![CDATA[",
        "%40",
        "=>",
        "\\x",
        "\\u00",
        "eyJhIjoiYiJ9",
        "H4sIAAAAAAAA",
        "gASVAAAAAAAA",
    ),
]


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from(_SCRAPS), max_size=12).map("".join),
    st.sampled_from(
        [None, *map(Hint, ["json", "xml", "hstore", "record", "yaml", "list", "bytes"])]
    ),
)
def test_what_only_looks_like_a_format_is_read_and_stays(text, hint):
    found = formats.leaves(text, hint)
    assert formats.rewritten(text, lambda leaf: leaf.text, lambda leaf: leaf.text, hint) == text
    if not formats.formatted([text], hint):
        assert [leaf.text for leaf in found] == [text]
    if not formats.encoded([text], hint):
        assert all(leaf.text in text for leaf in found)
