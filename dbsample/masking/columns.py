"""What a column holds, and which rules fit it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from dbsample.data.frame import Column
from dbsample.data.types import DATES, NUMBERS, DataType, Kind
from dbsample.masking.lifelike import locations, scrambling
from dbsample.masking.rules import constant_of
from dbsample.masking.shapes import Shape
from dbsample.masking.slots import Slot, fits
from dbsample.options.mask_rules import COPIES, INSIDE, KEEP, RELEASED
from dbsample.options.masks import Path, Rule

_ANY_TEXT = re.compile(r"char|text|clob|string|\bname\b|^$", re.IGNORECASE)
_LABEL = re.compile(r"'((?:[^']|'')*)'")
_OF_EXTENSIONS = ("hstore", "geometry", "geography", *scrambling.VECTORS)
_DOCUMENTS = ("xml", "hstore", "record")
_SHORTEST = {"email": 10, "url": 24, "mailbox": 14}  # characters that a column must hold
_MYSQL_SIZES = {"tinytext": 255, "tinyblob": 255, "text": 65_535, "blob": 65_535}
# The kinds of column that a rule can mask besides text and bytes.
_KINDS = {
    **dict.fromkeys(["phone", "postcode", "card"], (Kind.INTEGER,)),
    **dict.fromkeys(["number", "amount", "location"], tuple(NUMBERS)),
    **dict.fromkeys(["telephone", "national_id"], (Kind.INTEGER, Kind.DECIMAL)),
    **dict.fromkeys(["uuid", "secret"], (Kind.UUID,)),
    "id": (Kind.INTEGER, Kind.DECIMAL, Kind.UUID),
    "token": (Kind.INTEGER, Kind.UUID),
    "date": tuple(DATES),
    "shift": (*DATES, *NUMBERS),
    "category": (*NUMBERS, Kind.BOOLEAN, Kind.UUID),
    "scramble": tuple(Kind),
}
# The special types that a rule can mask.
_SPECIALS = {
    "ip": scrambling.NETWORKS,
    "text": ("tsvector",),
    "shift": (*scrambling.DATE_RANGES, "year", "timestamp"),
    "amount": ("money",),
    "location": locations.TYPES,
    "category": (*scrambling.CODED, "bit", "tinyint"),
    "scramble": tuple(scrambling.TYPES),
}
_OF_WHOLE_NUMBERS = ("telephone", "national_id", "shift")  # of several digits
_FOR_CODES = ("category", "scramble")
_NOT_ONE_TO_ONE = ("number", "amount", "location", "category")


def type_name(column: Column) -> str:
    native = column.native
    return (
        (native.plain if native.plain and not native.create else native.sql)
        if native
        else column.type.kind
    )


def is_free_text(column: Column, engine: str) -> bool:
    """Whether it is real text, and not an enum, a range or the like that is carried as text."""
    if column.native and column.native.create:
        return False
    name = _bare_type(column).partition("(")[0]
    return engine == "sqlite" or bool(_ANY_TEXT.search(name))


def is_document(column: Column, engine: str, shape: Shape) -> bool:
    """Whether its type has parts, so that a rule for the column is one for each of them."""
    return (
        innermost(column.type).kind in (Kind.JSON, Kind.STRUCT, Kind.MAP)
        or column.name in shape.fields
        or _special(column, engine) in _DOCUMENTS
    )


def slot_of(column: Column, engine: str, shape: Shape, examples: Sequence[str] = ()) -> Slot:
    """For an array, that of its items."""
    type, special = innermost(column.type), _special(column, engine)
    if engine == "mysql" and (size := _MYSQL_SIZES.get(type_name(column))):
        type = replace(type, size=size)
    codes, bounds = shape.codes.get(column.name, ()), shape.bounds.get(column.name, ())
    if not codes and special.startswith(("enum", "set(")) and column.native:
        labels = _LABEL.findall(column.native.create or column.native.sql)
        codes = [label.replace("''", "'") for label in labels]
    return Slot(type, special=special, codes=codes, bounds=bounds, examples=examples)


def misfit(
    column: Column,
    engine: str,
    path: Path,
    rule: Rule,
    *,
    not_null: bool,
    is_unique: bool,
    shape: Shape,
) -> str | None:
    """Why the rule cannot be used on the column, if it cannot."""
    if callable(rule) or rule in (KEEP, COPIES):
        return None
    slot, name = slot_of(column, engine, shape), type_name(column)
    has_parts = is_document(column, engine, shape)
    is_text = slot.type.kind in (Kind.TEXT, Kind.MIXED, Kind.BINARY) and not slot.special
    if path:
        return None if has_parts or is_text else f"{name} is not JSON"
    if rule == "null":
        return "it is NOT NULL" if not_null else None
    if is_unique and (rule in _NOT_ONE_TO_ONE or rule.startswith("const:")):
        return "it is a key, which id keeps unique"
    if rule.startswith("const:"):
        is_fit = fits(constant_of(rule, slot.type), slot.type)
        return None if is_fit else f"{name} cannot hold that value"
    if slot.codes and rule not in (*RELEASED, *_FOR_CODES, INSIDE):
        return "it holds listed codes, which category masks"
    if not (has_parts or is_text or _takes(rule, slot)):
        return f"it is of type {name}"
    too_short = (slot.for_its_text.size or 99) < _SHORTEST.get(rule, 0)
    return f"{name} is too short" if too_short else None


def innermost(type: DataType) -> DataType:
    return innermost(type.item) if type.kind is Kind.ARRAY else type


def _takes(rule: str, slot: Slot) -> bool:
    by_kind = slot.type.kind in _KINDS.get(rule, ())
    if rule in _OF_WHOLE_NUMBERS and slot.type.kind is Kind.DECIMAL:
        type = slot.type
        by_kind = (type.size or 99) - abs(type.scale or 0) >= 4
    if not slot.special or (rule in RELEASED and by_kind):
        return by_kind
    return slot.name in _SPECIALS.get(rule, ())


def _bare_type(column: Column) -> str:
    """In lower case, without a schema or an array's brackets."""
    own = re.sub(r"^[^(]*\.", "", column.native.sql) if column.native else ""
    name = own if own.partition("(")[0].removesuffix("[]") in _OF_EXTENSIONS else type_name(column)
    return re.sub(r"(?:\[\d*\])+$", "", name.lower())


def _special(column: Column, engine: str) -> str:
    if engine == "sqlite" or not column.native:
        return ""
    name = "enum" if column.native.create else _bare_type(column)
    if innermost(column.type).kind is Kind.TEXT:
        return "" if is_free_text(column, engine) else name
    bare = name.partition("(")[0].partition(" ")[0]
    is_special = name == "tinyint(1)" if bare == "tinyint" else bare in scrambling.TYPES
    is_special = is_special and engine == "mysql" and column.type.kind is not Kind.INTERVAL
    return name if is_special else ""
