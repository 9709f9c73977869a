"""A pytest plugin that runs the tests of MariaDB or PostgreSQL again, on another server.

With DBSAMPLE_TEST_ON=mysql84, the `maria` fixtures are MySQL 8.4, and only their tests are run.
"""

import inspect
import os
import re
from collections import defaultdict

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


def _parameters(item):
    return item.callspec.params if hasattr(item, "callspec") else {}


def _text_of(item):
    """All that may name a test's servers: its fixtures, its parameters and its code."""
    parameters = _parameters(item).values()
    names = [value for value in parameters if isinstance(value, str) and " " not in value]
    names += [public.DATABASES[name][0] for name in names if name in public.DATABASES]
    function = inspect.unwrap(item.function)
    body = re.split(r"(?m)^\s*def ", inspect.getsource(function), maxsplit=1)[-1]
    return " ".join([*item.fixturenames, *names, _MERE_MENTION.sub("", body)])


def _uses(item, usual):
    marked = any(usual in mark.args for mark in item.iter_markers("uses"))
    return marked or bool(re.search(_WORDS[usual], _text_of(item)))


def _with_servers_of_their_own(items, usual):
    """The test functions that name a release, or whose list of servers is the usual one alone."""
    functions, values = set(), defaultdict(set)
    for item in items:
        if re.search("|".join(OTHERS[usual]), _text_of(item)):
            functions.add(item.function)
        for name, value in _parameters(item).items():
            values[item.function, name].add(value if isinstance(value, str) else None)
    return functions | {function for (function, _), seen in values.items() if seen == {usual}}


def pytest_configure():
    if CHOSEN and not any(map(in_place_of, OTHERS)):
        names = ", ".join(name for names in OTHERS.values() for name in names)
        raise pytest.UsageError(f"DBSAMPLE_TEST_ON must be one of {names}")


def pytest_collection_modifyitems(config, items):
    if not CHOSEN:
        return
    usual = next(filter(in_place_of, OTHERS))
    kept, left, settled = [], [], _with_servers_of_their_own(items, usual)
    for item in items:
        (kept if _uses(item, usual) and item.function not in settled else left).append(item)
        for mark in item.iter_markers("not_on"):
            if CHOSEN.startswith(mark.args):
                item.add_marker(pytest.mark.skip(reason=mark.kwargs["reason"]))
    config.hook.pytest_deselected(items=left)
    items[:] = kept
