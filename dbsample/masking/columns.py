"""Masking one column by its rules."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from dbsample.data.coercion import flattened
from dbsample.data.fit import Limits, first_unfit_value
from dbsample.data.frame import Column, changed_in_pieces
from dbsample.data.nested import array_text
from dbsample.data.objects import column_of
from dbsample.data.spool import Spool
from dbsample.data.types import NESTED, DataType, Kind
from dbsample.masking import ciphers, documents
from dbsample.masking.keys import MaskKey
from dbsample.masking.patterns import EMAIL
from dbsample.masking.rules import SHORTEST, Replace, Slot, Unreadable, fits, replacement, takes
from dbsample.masking.treatment import Treatment
from dbsample.options.masks import KEEP, Path, Rule

_ANY_TEXT = re.compile(r"char|text|clob|string|\bname\b|^$", re.IGNORECASE)
_OWN_RULES = {"inet": "ip", "cidr": "ip", "inet4": "ip", "inet6": "ip", "tsvector": "text"}
_REMEMBERED, _LONGEST_REMEMBERED = 100_000, 100  # values of a column, and their characters
_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|-?[0-9]+", re.IGNORECASE)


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
    name = type_name(column)
    return engine == "sqlite" or bool(_ANY_TEXT.search(name.partition("(")[0]))


def misfit(
    column: Column, engine: str, path: Path, rule: Rule, *, not_null: bool, is_unique: bool
) -> str | None:
    """Why the rule cannot be used on the column, if it cannot."""
    type, name = _innermost(column.type), type_name(column)
    if callable(rule) or rule == KEEP:
        return None
    is_document = type.kind in (Kind.JSON, Kind.STRUCT, Kind.MAP)
    if path:
        return (
            None if is_document or type.kind in (Kind.TEXT, Kind.MIXED) else f"{name} is not JSON"
        )
    if rule == "null":
        return "it is NOT NULL" if not_null else None
    if is_unique and (rule == "number" or rule.startswith("const:")):
        return "it is a key, which id keeps unique"
    if rule.startswith("const:"):
        return None if fits(rule[6:], type) else f"{name} cannot hold that value"
    is_special = type.kind is Kind.TEXT and not is_free_text(column, engine)
    if not (
        is_document
        or (
            _OWN_RULES.get(name.removesuffix("[]")) == rule
            if is_special
            else takes(rule, type.kind)
        )
    ):
        return f"it is of type {name}"
    too_short = type.kind is Kind.TEXT and (type.size or 99) < SHORTEST.get(rule, 0)
    return f"{name} is too short" if too_short else None


def masked(
    column: Column, engine: str, treatment: Treatment, key: MaskKey, spool: Spool | None = None
) -> Column:
    """A column of many rows is masked a piece at a time, into `spool`. Raises `Unreadable`."""
    whole = treatment.rules.get(())
    if callable(whole):
        is_array = column.type.kind is Kind.ARRAY and engine == "postgresql"
        if column.type.kind in (*NESTED, Kind.MIXED) and not is_array:
            # The type depends on all of the results.
            return column_of(column.name, _results(column, whole))
        return changed_in_pieces(column, partial(_by_function, whole), spool)
    if whole == "null":
        return changed_in_pieces(column, _emptied, spool)
    if column.type.kind in NESTED and (
        engine != "postgresql" or any(isinstance(tree, str) for tree in column.trees)
    ):
        column = flattened(column)  # another engine's text of it cannot be written here
    change = _remembering(_change(column, treatment, key))
    return changed_in_pieces(column, partial(_by_rule, change), spool)


def _emptied(column: Column) -> Column:
    nulls = [None] * len(column.texts)
    return replace(column, texts=nulls, objects=None, trees=column.trees and nulls)


def _by_rule(change: Replace, column: Column) -> Column:
    if column.type.kind is Kind.ARRAY:
        return _with_trees(column, [documents.masked_array(tree, change) for tree in column.trees])
    texts = [None if text is None else change(text) for text in column.texts]
    return replace(column, texts=texts, objects=_objects(column, texts))


def _with_trees(column: Column, trees: Sequence[Any]) -> Column:
    texts = [None if tree is None else array_text(tree) for tree in trees]
    return replace(column, texts=texts, trees=trees)


def _remembering(change: Replace) -> Replace:
    remembered = lru_cache(_REMEMBERED)(change)
    return lambda text: remembered(text) if len(text) <= _LONGEST_REMEMBERED else change(text)


def _change(column: Column, treatment: Treatment, key: MaskKey) -> Replace:
    type, rules = _innermost(column.type), treatment.rules
    whole = rules.get(())
    is_constant = isinstance(whole, str) and whole.startswith("const:")
    if set(rules) != {()} or (type.kind is Kind.JSON and not is_constant):
        within = documents.PathRules((p, _of_a_scalar(rule, key)) for p, rule in rules.items())
        address = replacement("email", Slot(), key)
        return lambda text: (
            text
            and documents.masked_json(
                text, within, lambda name: EMAIL.sub(lambda found: address(found[0]) or "", name)
            )
        )
    assert isinstance(whole, str)
    if type_name(column) == "tsvector" and not is_constant:
        return lambda _: ""
    if treatment.holds_ids and type.kind is Kind.TEXT:
        return lambda text: _ID.sub(
            lambda id: ciphers.identifier(key.purpose("id" if whole == "uuid" else whole), id[0]),
            text,
        )
    if type.kind is Kind.TEXT and treatment.size:
        type = replace(type, size=treatment.size)
    return replacement(whole, Slot(type, treatment.is_unique), key)


def _of_a_scalar(rule: Rule, key: MaskKey) -> Replace | None:
    if callable(rule):
        return lambda text: None if (new := _called(rule, str(text))) is None else str(new)
    return None if rule == KEEP else replacement(rule, Slot(), key)


def _objects(old: Column, texts: Iterable[str | None]) -> Sequence[Any] | None:
    """In a column of mixed types, each value keeps its own if it can."""
    if old.objects is None or old.type.kind not in (Kind.MIXED, Kind.DECIMAL):
        return None

    def like(value: Any, text: str | None) -> Any:
        try:
            return type(value)(text) if type(value) in (int, float) and text is not None else text
        except ValueError:
            return text

    is_sqlites = all(type(value) in (int, float, str, bytes, type(None)) for value in old.objects)
    return list(map(like, old.objects, texts)) if is_sqlites else None


def _results(column: Column, function: Callable[[Any], Any]) -> list[Any]:
    return [None if value is None else _called(function, value) for value in column.values]


def _by_function(function: Callable[[Any], Any], column: Column) -> Column:
    values = _results(column, function)
    if column.type.kind is Kind.ARRAY:
        trees = [
            documents.masked_array(value, lambda item: column_of("", [item]).texts[0])
            for value in values
        ]
        return _with_trees(column, trees)
    new = column_of(column.name, values)
    if first_unfit_value(new, column.type, Limits(infinite_dates=True)) is not None:
        raise Unreadable(f"values for which it returns one of type {type_name(column)}")
    return replace(column, texts=new.texts, objects=None)


def _called(function: Callable[[Any], Any], value: Any) -> Any:
    try:
        return function(value)
    except Exception as error:  # the error's message may quote the value
        raise Unreadable(f"values on which it raises no {type(error).__name__}") from None


def _innermost(type: DataType) -> DataType:
    return _innermost(type.item) if type.kind is Kind.ARRAY else type
