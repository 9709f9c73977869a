"""Pairs such as {"name": "phone", "value": "…"}, in which the name says what the value is."""

import re

from dbsample.masking.formats.parts import Part
from dbsample.options.masks import Path

# The key of a pair's value. FHIR adds its type, as in valueDecimal.
is_value = re.compile(r"[vV]alue|val|v|values|answer|value[A-Z][a-z]+(?:Time|Int)?").fullmatch

_NAMES = (
    "key",
    "name",
    "header",
    "field",
    "attribute",
    "k",
    "label",
    "question",
    "system",
    "url",
    "type",
    "id",
)
_RANKS = {spelt: rank for rank, name in enumerate(_NAMES) for spelt in (name, name.title())}
_LONGEST_NAME = 64


def named(parts: list[Part], is_markup: bool) -> list[Part]:
    """The parts, with the name of each pair as the last step of its value."""
    if not is_markup and not any(map(is_value, {part.text for part in parts if part.is_key})):
        return parts
    names: dict[Path, tuple[int, str]] = {}
    for part in parts:
        owner, key = _member(part.steps)
        if key in _RANKS and not (part.is_key or part.is_flag):
            text = part.text.rpartition("/")[2] if "://" in part.text else part.text
            if _is_a_name(text):
                name = (_RANKS[key], text)
                names[owner] = min(names.get(owner, name), name)
    if not names:
        return parts

    def with_name(part: Part) -> Part:
        owner, key = _member(part.steps)
        if is_markup and part.steps in names and names[part.steps][0] < _RANKS["system"]:
            owner = part.steps  # as in <field name="phone">…</field>
        elif not (is_value(key) or (is_markup and key == "content")):
            return part
        if part.is_key or owner not in names:
            return part
        return part._replace(steps=(*part.steps, names[owner][1]))

    return list(map(with_name, parts))


def _member(steps: Path) -> tuple[Path, str]:
    """The object that a scalar belongs to, and its key there. An index after the key is ignored."""
    if steps and isinstance(steps[-1], int):
        steps = steps[:-1]
    return steps[:-1], str(steps[-1]) if steps else ""


def _is_a_name(text: str) -> bool:
    return 0 < len(text) <= _LONGEST_NAME and not text[0].isdigit() and text.isprintable()
