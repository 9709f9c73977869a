"""Telling people's names from other words, by the lists of all of mimesis's locales."""

import json
import re
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from dbsample.common.extras import require
from dbsample.masking.vocabulary import folded, listed_words, words_in_names

_NAME = re.compile(r"[^\W\d_][^\d_@/:;#&()=+|<>!?\n]{1,60}")
_UNSPACED = re.compile("[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\u3005 \u3000]{2,9}")


def is_given_name(word: str) -> bool:
    return not word.islower() and folded(word) in _known("given_names")


def is_surname(word: str) -> bool:
    return not word.islower() and folded(word) in _known("surnames")


def is_ordinary_word(word: str) -> bool:
    """Whether it is common in English, and not as a given name."""
    return word.lower() in _ordinary_words()


def is_common_word(word: str) -> bool:
    """Whether it is an ordinary word, or one of the vocabulary in any language."""
    return is_ordinary_word(word) or folded(word) in _words_of_labels()


@lru_cache(20_000)
def begins_a_name(word: str) -> bool:
    return is_given_name(word) and not is_ordinary_word(word)


def may_be_a_name(text: str) -> bool:
    """Whether it is written as a full name is, and is no label of known words."""
    words = text.split(" ")
    if not (2 <= len(words) <= 4 and all(word.istitle() and word[-1].isalpha() for word in words)):
        return not text.isascii() and folded(text) not in _words_of_labels() and is_full_name(text)
    has_no_label = _words_of_labels().isdisjoint(map(folded, words))
    return has_no_label and (is_full_name(text) or not any(map(is_ordinary_word, words)))


def is_full_name(text: str) -> bool:
    """Whether the whole text is a name of several parts, in either order."""
    if _UNSPACED.fullmatch(text):
        return _is_east_asian(text.replace("\u3000", "").replace(" ", ""))
    if not _NAME.fullmatch(text):
        return False
    words = [w for w in re.split(r"[\s,.]+", text) if w and w not in _listed("particles")]
    if not 2 <= len(words) <= 5 or any(word.islower() for word in words):
        return False
    if words[0].lower() in _listed("honorifics"):
        return True
    given, family = list(map(is_given_name, words)), list(map(is_surname, words))
    # No list has all names, so a word counts as one unless it is known as something else.
    others = [w for w, *known in zip(words, given, family, strict=True) if not any(known)]
    if any(len(word) > 2 and is_ordinary_word(word) for word in others):
        return False
    has_initial = min(map(len, words)) == 1
    return any(given) or (any(family) and (has_initial or "," in text or not others))


def _is_east_asian(name: str) -> bool:
    if len(name) <= 3 and name[:1] in _listed("short_surnames"):
        return len(name) > 1
    return 3 <= len(name) <= 6 and name[:2] in _known("surnames")


@cache
def _listed(name: str) -> frozenset[str]:
    return frozenset(listed_words(name))


@cache
def _known(name: str) -> frozenset[str]:
    keys = ("names",) if name == "given_names" else ("surnames", "patronymic")
    words = [word for each in _datasets("*/person") for k in keys for word in _flat(each.get(k))]
    return frozenset(folded("\n".join([*words, *listed_words(name)])).split("\n"))


@cache
def _ordinary_words() -> frozenset[str]:
    words = {word for each in _datasets("en/text") for word in _flat(each.get("words"))}
    names = {word.lower() for each in _datasets("en/person") for word in _flat(each.get("names"))}
    return frozenset(words - names)


@cache
def _words_of_labels() -> frozenset[str]:
    """Those of the vocabulary, but for the few that are also people's names."""
    words = {folded(word.rstrip("?")) for _, _, word in words_in_names()}
    return frozenset(
        w for w in words if not (w in _known("given_names") or w in _known("surnames"))
    )


def _datasets(pattern: str) -> Iterator[dict[str, Any]]:
    """They are read as data, as importing mimesis is slow."""
    require("mimesis", extra="mask", purpose="finding names")
    spec = find_spec("mimesis")
    assert spec and spec.origin
    for file in Path(spec.origin).parent.glob(f"datasets/{pattern}.json"):
        yield json.loads(file.read_bytes())


def _flat(listed: Any) -> list[str]:
    if isinstance(listed, dict):
        return [word for each in listed.values() for word in _flat(each)]
    return listed or []
