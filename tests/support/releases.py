"""A pytest plugin that runs the tests of MariaDB or PostgreSQL again, on another server.

With DBSAMPLE_TEST_ON=mysql84, the `maria` fixtures are MySQL 8.4, and only their tests are run.
"""

import inspect
import os
import re

import pytest

from tests.support import public

CHOSEN = os.environ.get("DBSAMPLE_TEST_ON", "")
OTHERS = {"maria": ("mysql80", "mysql84", "mysql9"), "pg": ("pg13", "pg18", "postgis")}
_WORDS = {
    "maria": r"\bmaria(_server)?\b|mysql\.local_server",
    "pg": r"\b(pg(_server)?|portable)\b|postgres\.local_server",
}
_MERE_MENTION = re.compile(r'[=!]= "\w+"|"\w+":')  # a comparison, or a key of a dict


def in_place_of(usual):
    """The conda environment that stands in for "maria" or "pg", if one does."""
    return CHOSEN if CHOSEN in OTHERS[usual] else None


def _text_of(item):
    """All that may name a test's servers: its fixtures, its parameters and its code."""
    parameters = item.callspec.params.values() if hasattr(item, "callspec") else ()
    names = [value for value in parameters if isinstance(value, str) and " " not in value]
    names += [public.DATABASES[name][0] for name in names if name in public.DATABASES]
    function = inspect.unwrap(item.function)
    body = re.split(r"(?m)^\s*def ", inspect.getsource(function), maxsplit=1)[-1]
    return " ".join([*item.fixturenames, *names, _MERE_MENTION.sub("", body)])


def _uses(item, usual):
    marked = any(usual in mark.args for mark in item.iter_markers("uses"))
    return marked or bool(re.search(_WORDS[usual], _text_of(item)))


def pytest_configure():
    if CHOSEN and not any(map(in_place_of, OTHERS)):
        names = ", ".join(name for names in OTHERS.values() for name in names)
        raise pytest.UsageError(f"DBSAMPLE_TEST_ON must be one of {names}")


def pytest_collection_modifyitems(config, items):
    if not CHOSEN:
        return
    usual = next(filter(in_place_of, OTHERS))
    kept, left = [], []
    for item in items:
        names_a_release = re.search("|".join(OTHERS[usual]), _text_of(item))
        (kept if _uses(item, usual) and not names_a_release else left).append(item)
        for mark in item.iter_markers("not_on"):
            if CHOSEN.startswith(mark.args):
                item.add_marker(pytest.mark.skip(reason=mark.kwargs["reason"]))
    config.hook.pytest_deselected(items=left)
    items[:] = kept
