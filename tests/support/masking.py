"""Masking single values, and whole small databases."""

import os
from functools import cache

import dbsample
from dbsample.data.types import DataType, Kind
from dbsample.masking.keys import MaskKey
from dbsample.masking.rules import Slot, replacement
from tests.support.embedded import Sqlite

_key = cache(MaskKey)


def alone(rule, kind=Kind.TEXT, size=None, **slot):
    """The function that masks a value which has no row."""
    key = _key(os.environb[b"DBSAMPLE_MASK_KEY"])
    return replacement(rule, Slot(DataType(kind, size), **slot), key)


def masked_tables(source, mask, target=None, tables=None):
    """Copy whole tables with masks, and return the rows of each, in order."""
    listing = "SELECT name FROM sqlite_master WHERE type = 'table'"
    first, *others = tables = tables or [name for (name,) in source.run(listing)]
    target = target or Sqlite("masked.db")
    dbsample.subset(first, 10**6, db=source.url, whole=others, mask=mask, into_db=target.url)
    return {table: target.run(f"SELECT * FROM {table} ORDER BY 1") for table in tables}
