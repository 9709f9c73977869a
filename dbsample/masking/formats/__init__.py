"""The formats and encodings within a value.

Each format says where its scalars are, and how to write another in the place of one. A scalar may
hold a format in turn. Only what was changed is spliced in, so all else stays byte for byte.
"""

from dbsample.masking.formats.hints import hint_of
from dbsample.masking.formats.parts import SIGNED, Hint, Leaf
from dbsample.masking.formats.sifting import encoded, formatted, may_have_formats
from dbsample.masking.formats.walking import Change, is_in_a_document, leaves, rewritten

__all__ = [
    "SIGNED",
    "Change",
    "Hint",
    "Leaf",
    "encoded",
    "formatted",
    "hint_of",
    "is_in_a_document",
    "leaves",
    "may_have_formats",
    "rewritten",
]
