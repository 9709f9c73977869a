"""Masking ends, costs no more than its input, and never drifts with another package."""

import fnmatch
import ipaddress
import json
import random
import re
import shutil
import tomllib
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dbsample
from dbsample.masking import ciphers, documents, words
from dbsample.masking.path_masks import PathMasks
from dbsample.masking.spellings import Spellings
from tests.support.command import PROJECT, spawn


@pytest.mark.parametrize("mask", ["auto", "ip_address=ip"])
def test_an_ipv6_zone_is_masked_with_its_address(lite, mask):
    old = ["fe80::1", "fe80::1%eth0", "fe80::1%eth1", "fe80::1%eth0/128", "fe80::%2"]
    lite.run("CREATE TABLE visits (ip_address TEXT UNIQUE)")
    lite.run(f"INSERT INTO visits VALUES {', '.join(f'({text!r})' for text in old)}")
    new = [text for (text,) in dbsample.sample("visits", db=lite.url, mask=mask)]
    assert len({*new, *old}) == 2 * len(old)
    assert len({ipaddress.ip_interface(text).ip for text in new[:4]}) == 1
    assert re.fullmatch(f"{new[0]}%[a-z]{{3}}[0-9]", new[1]) and not new[1].endswith("eth0")
    assert new[3] == f"{new[1]}/128"


@given(st.text() | st.text("aZ-é李𝄞"))
def test_punycode_is_that_of_the_codec(text):
    assert ciphers.punycode(text) == text.encode("punycode").decode()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "text", "code"),
    [
        ("username", "".join(chr(0x4E00 + n % 20_000) for n in range(100_000)), 0),
        ("date", "2024-01-01 10:" + " " * 1_000_000 + "x", 1),
    ],
    ids=["many distinct letters", "many spaces"],
)
def test_a_long_value_ends(lite, rule, text, code):
    lite.run(f"CREATE TABLE t (v TEXT); INSERT INTO t VALUES ('{text}')")
    assert spawn("t", "--db", lite.url, "--mask", f"v={rule}").code == code


def test_a_pattern_of_many_stars_ends(cli):
    query = f"SELECT 1 AS {'a' * 200}"
    cli(query, "--db", "demo", "--mask", "*a" * 30 + "*b*=id").fails(2, "matches no column")


_NAME = st.text("aAiIıİßsſσς.[]-^", min_size=1, max_size=4)  # noqa: RUF001


@given(st.lists(_NAME), st.lists(_NAME | st.sampled_from("*?"), max_size=3), st.booleans())
def test_the_index_finds_what_trying_every_name_would(names, pieces, ignore_case):
    pattern = "".join(pieces)
    plain = re.sub("[*?]", "a", pattern)
    names = [*names, *[""] * 60, plain, plain.upper(), plain.lower()]
    regex = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
    flags = re.IGNORECASE if ignore_case else 0
    index = Spellings((name, n) for n, name in enumerate(names))
    assert index.matching(pattern, ignore_case=ignore_case) == [
        n for n, name in enumerate(names) if re.fullmatch(regex, name, flags)
    ]


@pytest.mark.parametrize("form", ["t.c{}x", "T.C{}X", "*.c{}x", "t.c{}?", "*c{}*"])
def test_each_rule_is_tried_on_few_columns(lite, monkeypatch, form):
    columns = range(100, 400)
    lite.run(f"CREATE TABLE t ({', '.join(f'c{n}x TEXT' for n in columns)})")
    tried, translate, compile = [], fnmatch.translate, re.compile

    class Counting:
        def __init__(self, pattern, flags):
            self.match = lambda name: tried.append(name) or compile(pattern[0], flags).match(name)

    monkeypatch.setattr(fnmatch, "translate", lambda pattern: [translate(pattern)])
    monkeypatch.setattr(
        re, "compile", lambda p, *flags: (Counting if isinstance(p, list) else compile)(p, *flags)
    )
    taken = dbsample.sample("t", db=lite.url, mask={form.format(n): "null" for n in columns})
    assert len(taken.manifest["mask"]) == len(columns)
    assert len(columns) <= len(tried) <= 4 * len(columns)


def test_each_path_is_looked_at_once_for_all_documents(monkeypatch):
    seen, init = [], documents.PathRules.__init__

    def counting(self, rules):
        seen.extend(rules := list(rules))
        init(self, rules)

    monkeypatch.setattr(documents.PathRules, "__init__", counting)
    keys = [f"k{n}" for n in range(300)]
    rules = documents.PathRules(((key,), str.upper) for key in keys)
    for _ in range(5):
        masked = documents.masked_json(json.dumps([dict.fromkeys(keys, "a")] * 3), rules, str)
    assert json.loads(masked) == [dict.fromkeys(keys, "A")] * 3
    assert len(seen) == 3 * len(keys)


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        ([("a",), ("*",)], {"a": [{"b": "1"}, {"b": "1"}], "c": "1"}),
        ([("*",), ("a",)], {"a": [{"b": "1"}, {"b": "1"}], "c": "0"}),
        ([("a", 1, "b"), ("a", "b")], {"a": [{"b": "1"}, {"b": "0"}], "c": "x"}),
        ([("*", "b"), ()], {"a": [{"b": "0"}, {"b": "0"}], "c": "1"}),
    ],
)
def test_which_of_two_paths_counts(paths, expected):
    rules = {path: f"const:{n}" for n, path in enumerate(paths)}
    masks = PathMasks(rules, lambda rule, path: lambda _: rule.removeprefix("const:"))
    text = json.dumps({"a": [{"b": "x"}, {"b": "x"}], "c": "x"})
    assert json.loads(masks(text)) == expected


@pytest.fixture
def surnames(monkeypatch):
    """Change the surnames in a copy of mimesis's lists, which is then the one that is found."""
    spec = find_spec("mimesis")
    shutil.copytree(Path(spec.origin).parent / "datasets" / "en", "mimesis/datasets/en")
    copy = type(spec)("mimesis", None, origin="mimesis/__init__.py")
    monkeypatch.setattr(words, "find_spec", lambda _: copy)

    def change(how):
        file = Path("mimesis/datasets/en/person.json")
        content = json.loads(file.read_bytes())
        file.write_text(json.dumps({**content, "surnames": how(content["surnames"])}))
        words.word_list.cache_clear()

    yield change
    words.word_list.cache_clear()


_MASKED = ["customers", "--db", "demo", "--seed", "1", "--mask", "name=last_name"]


@pytest.mark.parametrize(
    "how",
    [lambda old: [*old, "Zzyzx"], lambda old: [*old[1:], "Aaa"], lambda old: {"male": old}, len],
    ids=["added", "replaced", "nested", "no list"],
)
def test_another_word_list_is_refused(cli, surnames, how):
    surnames(how)
    cli(*_MASKED, "-o", "a.csv").fails(1, "other word lists", f'pip install "{words.MIMESIS}"')
    assert not Path("a.csv").exists()


def test_the_order_of_a_word_list_does_not_matter(cli, surnames):
    before = cli(*_MASKED).ok()
    surnames(lambda old: random.Random(1).sample(old, len(old)))
    assert cli(*_MASKED).ok() == before


def test_the_version_that_is_asked_for_is_the_pinned_one():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    assert words.MIMESIS in project["optional-dependencies"]["mask"]
