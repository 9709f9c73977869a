"""The word lists of mimesis. They are read as data, as importing it is slow.

A masked word is picked by its place in a list, so any change to a list would change most of them.
The version of mimesis is therefore pinned, and a list with another checksum is refused.
"""

import hashlib
import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from dbsample.common.errors import NotInstalled
from dbsample.common.extras import require
from dbsample.common.messages import option

MIMESIS = "mimesis==22.2.0"


class _List(NamedTuple):
    file: str
    paths: list[tuple[str, ...]]
    checksum: str


_LISTS = {
    "first_name": _List("person", [("names", "female"), ("names", "male")], "34014623f646e05a"),
    "last_name": _List("person", [("surnames",)], "38eca50dba35dfef"),
    "street": _List("address", [("street", "name")], "fa19bb87d52234c4"),
    "city": _List("address", [("city",)], "75aeefce2fbfb6e8"),
    "country": _List("address", [("country", "name")], "ea7decac903d96c9"),
    "state": _List("address", [("state", "name")], "c09e40c0b6fa044f"),
    "job": _List("person", [("occupation",)], "f3d440e429677708"),
    "word": _List("text", [("words",)], "383cb64024274a8d"),
}


# Of the given names and the surnames of each locale, for both sexes.
_NAME_CHECKSUMS = {
    "en": "90fbb86b987c73f0",
    "zh": "c6e2456f228b3f6d",
    "ja": "f519272b67b64776",
    "ko": "0a4359ef2ceda4a9",
    "ru": "73979546b79a8943",
    "uk": "20ad5e415d507240",
    "el": "9d395f7210262a8c",
    "ar-eg": "3b8e8fe8b0b044f9",
    "fa": "4443fb1e279745bd",
}
_PLACE_CHECKSUMS = {
    "zh": "9e1268c9200e9cf0",
    "ja": "a21a567b7eb93fd6",
    "ko": "56abc93bae889f4e",
    "ru": "8b9b23971254c97c",
    "uk": "e5648597ee6653cc",
    "el": "aa70b3dd61ddbb59",
    "ar-eg": "13b1935319b2f3e9",
    "fa": "485b4035984f83c3",
}


@cache
def word_list(name: str) -> list[str]:
    """An English list, sorted, with only the plain ASCII words, which every database can hold."""
    file, paths, checksum = _LISTS[name]
    listed = {word for path in paths for word in _read("en", file, path)}
    words = sorted(word for word in listed if word.isascii() and word.replace(" ", "").isalpha())
    _check(words, checksum)
    return words


def names_of(locale: str, sex: str) -> list[list[str]]:
    """The given names and the surnames, sorted. Each is one word in the locale's own script."""
    lists = _name_lists(locale)
    _check(
        [name for both in lists.values() for each in both for name in each], _NAME_CHECKSUMS[locale]
    )
    return lists[sex]


@cache
def places_of(locale: str) -> list[list[str]]:
    """The streets and the towns of a locale that is not in Latin letters, sorted."""
    lists = _place_lists(locale)
    _check([name for each in lists for name in each], _PLACE_CHECKSUMS[locale])
    return lists


def _place_lists(locale: str) -> list[list[str]]:
    lists = (_read(locale, "address", path) for path in (("street", "name"), ("city",)))
    return [
        sorted({name for name in each if name.isalpha() and not name.isascii()}) for each in lists
    ]


def _name_lists(locale: str) -> dict[str, list[list[str]]]:
    def is_plain(name: str) -> bool:
        has_ascii = any(map(str.isascii, name))
        return name.isalpha() and (name.isascii() if locale == "en" else not has_ascii)

    return {
        sex: [
            sorted(set(filter(is_plain, _read(locale, "person", (part, sex)))))
            for part in ("names", "surnames")
        ]
        for sex in ("female", "male")
    }


def _check(words: list[str], checksum: str) -> None:
    if hashlib.sha256("\n".join(words).encode()).hexdigest()[:16] != checksum:
        raise NotInstalled(
            "the installed mimesis has other word lists, which would change the masked values. "
            f'Run: pip install "{MIMESIS}"\n'
            f'Under pipx: pipx inject {option("--force")} dbsample "{MIMESIS}"'
        )


def _read(locale: str, file: str, path: tuple[str, ...]) -> list[str]:
    """The first list on the path. It is empty if the layout of mimesis has changed."""
    require("mimesis", extra="mask", purpose="this masking rule")
    spec = find_spec("mimesis")
    assert spec and spec.origin
    try:
        folder = Path(spec.origin).parent / "datasets" / locale
        listed = json.loads((folder / f"{file}.json").read_bytes())
        for step in path:
            listed = listed if isinstance(listed, list) else listed[step]
        return [word for word in listed if isinstance(word, str)]
    except (OSError, ValueError, LookupError, TypeError):
        return []
