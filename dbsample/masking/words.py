"""The English word lists of mimesis. They are read as data, as importing it is slow.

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
    "word": _List("text", [("words",)], "383cb64024274a8d"),
}


@cache
def word_list(name: str) -> list[str]:
    """The list, sorted, with only the plain ASCII words, which every database can hold."""
    require("mimesis", extra="mask", purpose="this masking rule")
    try:
        words = _read(_LISTS[name])
    except (OSError, ValueError, LookupError, TypeError, AttributeError):  # its layout changed
        words = []
    if hashlib.sha256("\n".join(words).encode()).hexdigest()[:16] != _LISTS[name].checksum:
        raise NotInstalled(
            "the installed mimesis has other word lists, which would change the masked values. "
            f'Run: pip install "{MIMESIS}"\n'
            f'Under pipx: pipx inject {option("--force")} dbsample "{MIMESIS}"'
        )
    return words


def _read(source: _List) -> list[str]:
    spec = find_spec("mimesis")
    assert spec and spec.origin
    file = Path(spec.origin).parent / "datasets" / "en" / f"{source.file}.json"
    content = json.loads(file.read_bytes())
    words: set[str] = set()
    for path in source.paths:
        listed = content
        for step in path:
            listed = listed[step]
        words.update(word for word in listed if word.isascii() and word.replace(" ", "").isalpha())
    return sorted(words)
