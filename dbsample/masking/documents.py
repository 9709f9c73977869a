"""Rules by their paths, and the masking of JSON and arrays as the released rules do it."""

import json
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from dbsample.data.nested import quote
from dbsample.masking.errors import Unreadable
from dbsample.masking.formats.json_text import NUMBER
from dbsample.masking.formats.parts import MAX_DEPTH
from dbsample.masking.slots import Replace
from dbsample.options.masks import Path

T = TypeVar("T")

_ANY_OTHER_INDEX = -1


class Number(str):
    """A JSON number, kept as its text so that no digit is lost."""


class NoJson(Unreadable):
    """A text is not JSON, or is too deep for the parser."""


class GoesOn(Exception):
    """A path goes on into a scalar, which may hold a format of its own."""


class Members(list[tuple[str, Any]]):
    """An object, whose keys may repeat."""


_decode = json.JSONDecoder(
    parse_float=Number, parse_int=Number, parse_constant=Number, object_pairs_hook=Members
).decode


def parsed(text: str) -> Any:
    try:
        return _decode(text)
    except (ValueError, RecursionError):
        raise NoJson(f"JSON of at most {MAX_DEPTH} levels") from None


def spaced_anew(text: str) -> str:
    """JSON with one space after each comma and colon."""
    return masked_json(text, PathRules(()), str)


class PathRules(Generic[T]):
    """The rules at and below one place in a document, by their paths from there.

    A rule covers all that lies below its path, unless a longer path has another or None. Of two
    rules for one place, the later counts.
    """

    def __init__(self, rules: Iterable[tuple[Path, T]]) -> None:
        self._rules = list(rules)
        self.own = [rule for path, rule in self._rules if not path]
        self._by_step: dict[str | int, list[int]] = {}
        for number, (path, _) in enumerate(self._rules):
            if path:
                self._by_step.setdefault(path[0], []).append(number)
        self._below: dict[str | int, PathRules[T]] = {}
        self.goes_on = bool(self._by_step)

    def takes_as_any(self, key: str) -> bool:
        """Whether only a * stands for this key."""
        return "*" in self._by_step and key not in self._by_step

    def of_member(self, key: str) -> "PathRules[T]":
        if key not in self._by_step:
            key = "*"
        if key not in self._below:
            self._below[key] = PathRules(self._after(key, "*"))
        return self._below[key]

    def of_item(self, index: int) -> "PathRules[T]":
        """A path of keys passes through an array."""
        if index not in self._by_step:
            index = _ANY_OTHER_INDEX
        if index not in self._below:
            through = [each for each in self._rules if each[0] and isinstance(each[0][0], str)]
            self._below[index] = PathRules([*through, *self._after(index)])
        return self._below[index]

    def _after(self, *steps: str | int) -> list[tuple[Path, T]]:
        numbers = sorted({number for step in steps for number in self._by_step.get(step, ())})
        return [(path[1:], rule) for path, rule in map(self._rules.__getitem__, numbers)]


def masked_json(text: str, rules: PathRules[Replace | None], mask_key: Callable[[str], str]) -> str:
    return _written(parsed(text), rules, None, mask_key, 0)


def _written(
    node: Any,
    rules: PathRules[Replace | None],
    rule: Replace | None,
    mask_key: Callable[[str], str],
    depth: int,
) -> str:
    if depth > MAX_DEPTH:
        raise Unreadable(f"JSON of at most {MAX_DEPTH} levels")
    if rules.own:
        rule = rules.own[-1]
    if isinstance(node, Members):
        members = (
            f"{quote(mask_key(key))}: "
            + _written(value, rules.of_member(key), rule, mask_key, depth + 1)
            for key, value in node
        )
        return f"{{{', '.join(members)}}}"
    if isinstance(node, list):
        items = (
            _written(item, rules.of_item(index), rule, mask_key, depth + 1)
            for index, item in enumerate(node)
        )
        return f"[{', '.join(items)}]"
    if not isinstance(node, str):
        return json.dumps(node)
    if rules.goes_on:
        raise GoesOn
    if (new := rule(node) if rule else node) is None:
        return "null"
    return new if isinstance(node, Number) and (not rule or NUMBER.fullmatch(new)) else quote(new)


def masked_array(tree: Any, replace: Replace) -> Any:
    if isinstance(tree, list):
        return [masked_array(item, replace) for item in tree]
    return None if tree is None else replace(tree)
