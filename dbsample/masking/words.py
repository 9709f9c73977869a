"""The English word lists of mimesis. They are read as data, as importing it is slow."""

import json
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from dbsample.common.extras import require

_LISTS: dict[str, tuple[str, list[tuple[str, ...]]]] = {
    "first_name": ("person", [("names", "female"), ("names", "male")]),
    "last_name": ("person", [("surnames",)]),
    "street": ("address", [("street", "name")]),
    "city": ("address", [("city",)]),
    "word": ("text", [("words",)]),
}


@cache
def word_list(name: str) -> list[str]:
    """Sorted, and only the plain ASCII words, which every database can hold."""
    require("mimesis", extra="mask", purpose="this masking rule")
    spec, (file, paths) = find_spec("mimesis"), _LISTS[name]
    assert spec and spec.origin
    content = json.loads(
        (Path(spec.origin).parent / "datasets" / "en" / f"{file}.json").read_bytes()
    )
    words: set[str] = set()
    for path in paths:
        listed = content
        for step in path:
            listed = listed[step]
        words.update(word for word in listed if word.isascii() and word.replace(" ", "").isalpha())
    return sorted(words)
