"""Masking within JSON and arrays, with all else left as it was written."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from dbsample.data.nested import quote
from dbsample.masking.rules import Replace, Unreadable
from dbsample.options.masks import Path

MAX_DEPTH = 200

_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?")


class Number(str):
    """Kept as its text, with every digit."""


class Members(list[tuple[str, Any]]):
    """An object, whose keys may repeat."""


_decode = json.JSONDecoder(
    parse_float=Number, parse_int=Number, parse_constant=Number, object_pairs_hook=Members
).decode


def parsed(text: str) -> Any:
    try:
        return _decode(text)
    except (ValueError, RecursionError):
        raise Unreadable(f"JSON of at most {MAX_DEPTH} levels") from None


def scalars(node: Any, path: Path = ()) -> Iterator[tuple[Path, str]]:
    """Each string and number, under its keys. Arrays add nothing to a path."""
    stack = [(path, node)]
    while stack:
        path, node = stack.pop()
        if isinstance(node, Members):
            stack += (((*path, key), value) for key, value in node)
        elif isinstance(node, list):
            stack += ((path, item) for item in node)
        elif isinstance(node, str):
            yield path, node


def masked_json(
    text: str, rules: Mapping[Path, Replace | None], mask_key: Callable[[str], str]
) -> str:
    """A rule covers all that lies below its path, unless a longer path has another or None."""
    return _written(parsed(text), list(rules.items()), None, mask_key, 0)


def _written(
    node: Any,
    ahead: list[tuple[Path, Replace | None]],
    rule: Replace | None,
    mask_key: Callable[[str], str],
    depth: int,
) -> str:
    if depth > MAX_DEPTH:
        raise Unreadable(f"JSON of at most {MAX_DEPTH} levels")
    rule = next((each for path, each in reversed(ahead) if not path), rule)
    if isinstance(node, Members):
        members = (
            f"{quote(mask_key(key))}: "
            + _written(value, _below(ahead, key), rule, mask_key, depth + 1)
            for key, value in node
        )
        return f"{{{', '.join(members)}}}"
    if isinstance(node, list):
        through = [entry for entry in ahead if entry[0] and isinstance(entry[0][0], str)]
        items = (
            _written(item, [*through, *_below(ahead, index)], rule, mask_key, depth + 1)
            for index, item in enumerate(node)
        )
        return f"[{', '.join(items)}]"
    if not isinstance(node, str):
        return json.dumps(node)
    if (new := rule(node) if rule else node) is None:
        return "null"
    return new if isinstance(node, Number) and (not rule or _NUMBER.fullmatch(new)) else quote(new)


def _below(
    ahead: list[tuple[Path, Replace | None]], step: str | int
) -> list[tuple[Path, Replace | None]]:
    steps = (step, "*") if isinstance(step, str) else (step,)
    return [(path[1:], rule) for path, rule in ahead if path and path[0] in steps]


def masked_array(tree: Any, replace: Replace) -> Any:
    if isinstance(tree, list):
        return [masked_array(item, replace) for item in tree]
    return None if tree is None else replace(tree)
