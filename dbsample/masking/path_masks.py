"""Masking a document by the rules for its paths, whatever its format."""

from collections.abc import Callable, Mapping
from functools import lru_cache

from dbsample.masking import documents, formats
from dbsample.masking.errors import Unreadable
from dbsample.masking.formats import Hint, Leaf
from dbsample.masking.patterns import EMAIL
from dbsample.options.mask_rules import INSIDE, KEEP
from dbsample.options.masks import Path, Rule

Replace = Callable[[str], str | None]

# With only these rules, JSON is spaced anew and only addresses are masked in its keys, as in 0.2.0.
_RELEASED = {
    *("email", "url", "name", "first_name", "last_name", "username", "phone", "address", "city"),
    *("postcode", "company", "ip", "uuid", "id", "card", "iban", "date", "number", "text"),
    *("secret", "null", KEEP),
}
_REMEMBERED_PATHS = 10_000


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
        *,
        is_spaced_anew: bool = True,
    ) -> None:
        self._hint, self._has_own_rule = hint, () in rules
        self._has_indexes = any(path and isinstance(path[0], int) for path in rules)
        self._rules = {path: rule for path, rule in rules.items() if rule != KEEP}
        self._masks = {path: replacement(rule, path) for path, rule in self._rules.items()}
        self._tree = documents.PathRules((path, path) for path in rules)
        self._place = lru_cache(_REMEMBERED_PATHS)(self._find)
        self._is_released = is_spaced_anew and all(
            callable(rule) or rule in _RELEASED or rule.startswith("const:")
            for rule in rules.values()
        )
        self._mask_key = replacement("email" if self._is_released else INSIDE, ())
        # The paths whose rules have met a value, and whether they have changed one.
        self.changed: dict[Path, bool] = {}

    def __call__(self, text: str) -> str:
        if not text:
            return text
        hint = self._hint
        if self._is_released and not hint and text[0] not in "[{" and documents.is_json(text):
            hint = Hint("json")
        # A list or a line of YAML looks like any text, so these are the last resort.
        for each in (hint, Hint("list" if self._has_indexes else "yaml")):
            if (new := self._masked(text, each)) is not None:
                return documents.spaced_anew(new) if self._is_released else new
            if hint:
                break
        raise Unreadable(
            "JSON and other documents, unless the column itself has a rule such as inside"
        )

    def _masked(self, text: str, hint: Hint | None) -> str | None:
        seen: list[Leaf] = []

        def change(leaf: Leaf) -> str | None:
            seen.append(leaf)
            return self._value(leaf)

        new = formats.rewritten(text, change, self._key, hint, self._enters)
        is_ruled = self._has_own_rule or not seen or any(map(formats.is_in_a_document, seen))
        return new if is_ruled else None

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
            return tree.goes_on and (ruling is None or self._rules.get(ruling, INSIDE) == INSIDE)
        return tree.goes_on or not leaf.via

    def _value(self, leaf: Leaf) -> str | None:
        if leaf.is_unread:
            raise Unreadable(f"values that it can look into, and not {leaf.sealed}")
        ruling = self._place(leaf.path)[1]
        if ruling is None or ruling not in self._masks:
            return leaf.text
        new = self._masks[ruling](leaf.text)
        if leaf.text and not self.changed.get(ruling):
            self.changed[ruling] = new != leaf.text
        return new

    def _key(self, leaf: Leaf) -> str | None:
        if not self._is_released:
            return self._mask_key(leaf.text)
        return EMAIL.sub(lambda found: self._mask_key(found[0]) or "", leaf.text)
