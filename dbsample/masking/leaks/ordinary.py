"""Which words are too common to identify someone. The lists are those of mimesis."""

import json
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from dbsample.common.extras import require
from dbsample.masking.leaks.vocabulary import words_of

# Accounts that stand for nobody, and what stands in a column of people where there is none.
ROLES = frozenset(
    """
    account admin administrator anon anonymous api app author backup bot changeme client cron
    customer daemon default deleted demo deploy dev developer doe dummy editor example flyway guest
    import importer info jenkins liquibase localhost maintenance manager mariadb member migration
    moderator mysql name new nobody none noreply null operator oracle owner password postgres
    postmaster public reader readonly redacted robot root sample scheduler script secret service
    site sqlite staff staging super superadmin superuser support sysadmin sysop system team test
    tester testuser ubuntu undefined unknown user username viewer webmaster worker
    """.split()  # noqa: SIM905
)
_ENDINGS = ("s", "es", "ed", "d", "er", "r", "ing", "ly")
_WORDS = {
    "text": ("words", "color", "questions"),
    "address": ("city", "country", "state", "continent"),
    "person": ("occupation", "language", "nationality"),
    "datetime": ("month", "day"),
    "food": ("dishes", "drinks", "fruits", "spices", "vegetables"),
}


def is_word(word: str) -> bool:
    """Whether it is a word of some language, or names a place."""
    known = _words("en")
    stems = (word.removesuffix(ending) for ending in _ENDINGS if word.endswith(ending))
    return (
        word in known
        or any(len(stem) > 3 and stem in known for stem in stems)
        or word in _words("*")
    )


def is_common_name(word: str) -> bool:
    return is_given_name(word) or word in _listed("*", "person", "surnames")


def is_given_name(word: str) -> bool:
    return word in _listed("*", "person", "names")


@cache
def _words(locale: str) -> frozenset[str]:
    return ROLES.union(*(_listed(locale, file, *keys) for file, keys in _WORDS.items()))


@cache
def _listed(locale: str, file: str, *keys: str) -> set[str]:
    require("mimesis", extra="mask", purpose="the leak check")
    spec = find_spec("mimesis")
    assert spec and spec.origin
    found: set[str] = set()
    for path in (Path(spec.origin).parent / "datasets").glob(f"{locale}/{file}.json"):
        content = json.loads(path.read_bytes())
        found.update(_texts([content.get(key) for key in keys]))
    return words_of([" ".join(found)], depth=1000)


def _texts(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif node:
        for each in node.values() if isinstance(node, dict) else node:
            yield from _texts(each)
