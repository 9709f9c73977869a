"""Masking by a function of the user's."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from dbsample.data.fit import Limits, first_unfit_value
from dbsample.data.frame import Column
from dbsample.data.nested import array_text
from dbsample.data.objects import column_of
from dbsample.data.types import Kind
from dbsample.masking import documents
from dbsample.masking.columns import type_name
from dbsample.masking.errors import Unreadable


def with_trees(column: Column, trees: Sequence[Any]) -> Column:
    texts = [None if tree is None else array_text(tree) for tree in trees]
    return replace(column, texts=texts, trees=trees)


def results_of(function: Callable[[Any], Any], column: Column) -> list[Any]:
    return [None if value is None else _called(function, value) for value in column.values]


def by_function(function: Callable[[Any], Any], column: Column) -> Column:
    values = results_of(function, column)
    if column.type.kind is Kind.ARRAY:
        trees = [
            documents.masked_array(value, lambda item: column_of("", [item]).texts[0])
            for value in values
        ]
        return with_trees(column, trees)
    new = column_of(column.name, values)
    if first_unfit_value(new, column.type, Limits(infinite_dates=True)) is not None:
        raise Unreadable(f"values for which it returns one of type {type_name(column)}")
    return replace(column, texts=new.texts, objects=None)


def text_by_function(function: Callable[[Any], Any], text: str) -> str | None:
    return None if (new := _called(function, str(text))) is None else str(new)


def _called(function: Callable[[Any], Any], value: Any) -> Any:
    try:
        return function(value)
    except Exception as error:  # the error's message may quote the value
        raise Unreadable(f"values on which it raises no {type(error).__name__}") from None
