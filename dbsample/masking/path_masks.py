"""Masking a document by the rules for its paths, whatever its format."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache, partial

from dbsample.masking import documents, formats
from dbsample.masking.errors import Unreadable
from dbsample.masking.formats import Hint, Leaf
from dbsample.masking.patterns import EMAIL, is_data_key
from dbsample.masking.slots import Replace
from dbsample.options.mask_rules import INSIDE, KEEP, RELEASED
from dbsample.options.masks import Path, Rule

_REMEMBERED = 10_000  # paths, and keys
_JSON = Hint("json")
_ROW_NUMBER = re.compile(r"[0-9]{1,6}")


class PathMasks:
    """Masks a value that has paths. Raises `Unreadable`.

    `replacement(rule, path)` gives the function that masks one scalar, and is never asked for
    `keep`. A value with no format takes the rule of the empty path, and needs one.
    """

    def __init__(
        self,
        rules: Mapping[Path, Rule],
        replacement: Callable[[Rule, Path], Replace],
        hint: Hint | None = None,
    ) -> None:
        self._rules, self._hint = rules, hint
        # The paths whose rules have met a value, and whether they have changed one.
        self.changed: dict[Path, bool] = {}
        self._masks = {
            path: partial(self._noted, path, replacement(rule, path))
            for path, rule in rules.items()
            if rule != KEEP
        }
        self._tree = documents.PathRules((path, path) for path in rules)
        self._place = lru_cache(_REMEMBERED)(self._find)
        self._of_json: documents.PathRules[Replace | None] | None = None
        if all(map(_is_released, rules.values())):
            # As in 0.2.0, JSON is then spaced anew, and only addresses are masked in keys.
            address = replacement("email", ())
            self._key = lru_cache(_REMEMBERED)(
                partial(EMAIL.sub, lambda found: address(found[0]) or "")
            )
            if hint in (None, _JSON):
                self._of_json = documents.PathRules((path, self._masks.get(path)) for path in rules)
        else:
            mask = replacement(INSIDE, ())
            self._key = lru_cache(_REMEMBERED)(lambda key: mask(key) or "")
        # Where all else is scrambled, a key that is data may not stay for want of a pattern.
        self._data_key = replacement("id", ()) if rules.get(()) == "scramble" else None

    def __call__(self, text: str) -> str:
        if not text:
            return text
        if self._of_json:
            try:
                return documents.masked_json(text, self._of_json, self._key)
            except documents.GoesOn:
                return documents.spaced_anew(self._masked(text, _JSON) or "")
            except documents.NoJson:
                pass
        new = self._masked(text, self._hint)
        if new is None and not self._hint:
            # A list or a line of YAML looks like any text, so these are the last resort.
            has_indexes = any(path and isinstance(path[0], int) for path in self._rules)
            is_list = has_indexes and not text.lstrip().startswith(("[", "{"))
            new = self._masked(text, Hint("list" if is_list else "yaml"))
        if new is None:
            raise Unreadable(
                "JSON and other documents, unless the column itself has a rule such as inside"
            )
        return new

    def _masked(self, text: str, hint: Hint | None) -> str | None:
        """None if the value is no document, and no rule says what becomes of it."""
        seen: list[Leaf] = []

        def change(leaf: Leaf) -> str | None:
            seen.append(leaf)
            if leaf.is_unread:
                raise Unreadable(f"values that it can look into, and not {leaf.sealed}")
            ruling = self._place(leaf.path)[1]
            if ruling is None or ruling not in self._masks:
                return leaf.text
            if leaf.is_flag:
                return self._flag(leaf, ruling)
            return self._masks[ruling](leaf.text)

        new = formats.rewritten(text, change, self._masked_key, hint, self._enters)
        is_ruled = () in self._rules or not seen or any(map(formats.is_in_a_document, seen))
        return new if is_ruled else None

    def _masked_key(self, key: Leaf) -> str:
        new = self._key(key.text)
        if not self._data_key or new != key.text or _ROW_NUMBER.fullmatch(new):
            return new
        ruling = self._place((*key.path, new))[1]
        if ruling and self._rules[ruling] == KEEP and ruling[-1] == "*":
            return new
        is_data = self._place(key.path)[0].takes_as_any(new) or is_data_key(new)
        return (self._data_key(new) or "") if is_data else new

    def _flag(self, leaf: Leaf, ruling: Path) -> str | None:
        """A boolean takes only a rule for its very path, and in 0.2.0's JSON it took none."""
        rule = self._rules[ruling]
        is_its_own = sum(isinstance(step, str) for step in ruling) == len(leaf.keys)
        if self._of_json or rule == INSIDE or not is_its_own:
            return leaf.text
        new = self._masks[ruling](leaf.text)
        if new is None or new in ("true", "false"):
            return new
        return leaf.text if _is_released(rule) else "false"

    def _noted(self, path: Path, mask: Replace, text: str) -> str | None:
        new = mask(text)
        if text and not self.changed.get(path):
            self.changed[path] = new != text
        return new

    def _find(self, path: Path) -> tuple[documents.PathRules[Path], Path | None]:
        """The rules at and below a place, and the path of the one that counts there."""
        tree, ruling = self._tree, None
        if path:
            tree, ruling = self._place(path[:-1])
            tree = tree.of_item(step) if isinstance(step := path[-1], int) else tree.of_member(step)
        return tree, tree.own[-1] if tree.own else ruling

    def _enters(self, leaf: Leaf, is_text: bool) -> bool:
        """A rule for a scalar takes it whole, unless another names a path within it."""
        if leaf.is_key:
            return False
        tree, ruling = self._place(leaf.path)
        if is_text:
            return tree.goes_on and (ruling is None or self._rules[ruling] in (INSIDE, KEEP))
        return tree.goes_on or not leaf.via


def _is_released(rule: Rule) -> bool:
    return callable(rule) or rule in RELEASED or rule.startswith("const:")
