"""The rule `location`: a place that is drawn by the row, and has nothing to do with the real one.

Each coordinate is between 1 and 60, which is valid as a latitude and as a longitude. A line or an
area becomes a small plain one, as the shape of a track or a plot would show where it is.
"""

import re
import struct
from decimal import Decimal

from dbsample.data.types import NUMBERS, Kind
from dbsample.masking.errors import Unreadable
from dbsample.masking.keys import Subkey
from dbsample.masking.lifelike.drawing import NUMBER, drawn_like, drawn_share, number_in, within
from dbsample.masking.slots import Mask, Row, Slot, is_placeholder

SHAPES = ("point", "linestring", "polygon", "multipoint", "multilinestring", "multipolygon")
GEOMETRIES = (*SHAPES, "geometrycollection", "geomcollection", "geometry", "geography")
TYPES = (*GEOMETRIES, "line", "lseg", "box", "path", "circle")

_WELL_KNOWN_TEXT = re.compile(
    rf"((?:SRID=\d+;)?({'|'.join(SHAPES)}|geometrycollection) ?(ZM|Z|M)? ?)\(", re.IGNORECASE
)
_OF_GEOJSON = (*GEOMETRIES, "feature", "featurecollection", "name")
_COORDINATES = re.compile(r"(?:[\W\d_]|[NSEW]\b|lat(?:itude)?|lo?ng?(?:itude)?|geo|e-)+", re.I)
_HEX = re.compile(r"0[01](?:[0-9a-fA-F]{2}){8,}")
_CORNERS = ([(0, 0)], [(0, 0), (1, 1)], [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
_SIDE = 0.001  # degrees
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29


def location(key: Subkey, slot: Slot, row: Row, town: Mask, text: str) -> str:
    """`town` masks a text that names a place."""
    seed = row.identity() or ""
    if slot.type.kind is Kind.BINARY or _HEX.fullmatch(text):
        return _binary(key, slot, seed + text[:200], text)
    if found := _WELL_KNOWN_TEXT.match(text):
        shape, extra = found[2].lower(), len(found[3] or "")
        number = SHAPES.index(shape) if shape in SHAPES else 0
        points = _points(key, seed + text[:200], number % 3, extra)
        inner = ",".join(" ".join(f"{c:.6f}" for c in point) for point in points)
        inner = inner if shape in SHAPES else f"POINT {found[3] or ''}({inner})"
        depth = (1, 1, 2, 2, 2, 3)[number]
        return found[1] + "(" * depth + inner + ")" * depth
    if slot.special or slot.type.kind in NUMBERS or _COORDINATES.fullmatch(text):
        return NUMBER.sub(lambda old: _coordinate(key, slot, seed, old[0]), text)
    return text if is_placeholder(text) or text.lower() in _OF_GEOJSON else town(text)


def _coordinate(key: Subkey, slot: Slot, seed: str, text: str) -> str:
    """Equal numbers of a row stay equal, so that a ring stays closed."""
    old = number_in(text) or Decimal(0)
    share = drawn_share(key, f"{seed} {old.normalize()}")
    places = 0 if slot.type.kind is Kind.INTEGER else slot.type.scale
    if places is None:
        places = 4 if slot.type.size == 32 else 6 if "." in text or slot.special else 0
    low, high = 1, 60
    if abs(old) > 360:  # metres, or millionths of a degree
        low, high = 10 ** old.adjusted(), 10 ** old.adjusted() * 2
    elif slot.type.kind is Kind.DECIMAL and slot.type.size:
        high = min(high, 10 ** (slot.type.size - places) - 1)
        low = min(low, high)
    new = Decimal(f"{low + (high - low) * share:.{max(places, 0)}f}")
    return f"{within(new, old, slot.bounds, share):f}"


def _points(key: Subkey, seed: str, shape: int, extra: int) -> list[tuple[float, ...]]:
    x, y = (round(1 + 58 * float(drawn_share(key, f"{axis} {seed}")), 6) for axis in "xy")
    return [(x + i * _SIDE, y + j * _SIDE, *[0.0] * extra) for i, j in _CORNERS[shape]]


def _binary(key: Subkey, slot: Slot, seed: str, text: str) -> str:
    """Well-known binary. MySQL's begins with the number of its reference system."""
    is_bytes = slot.type.kind is Kind.BINARY
    data = bytes.fromhex(text[2:] if is_bytes else text)
    for start in (4, 0) if is_bytes and slot.special else (0, 4):
        if new := _geometry(key, seed, data[start:]):
            written = (data[:start] + new).hex()
            return f"\\x{written}" if is_bytes else written.upper()
    if slot.special or is_bytes:
        raise Unreadable("points, lines, polygons and their collections")
    return drawn_like(key, seed, text)


def _geometry(key: Subkey, seed: str, old: bytes) -> bytes | None:
    """One of the same type, dimensions and reference system."""
    if len(old) < 9 or old[0] > 1:
        return None
    order = "<" if old[0] else ">"
    (code,) = struct.unpack_from(f"{order}I", old, 1)
    dimensions, number = divmod(code % _HAS_SRID, 1000)
    if not 1 <= number <= 7 or dimensions > 3:
        return None
    extra = (0, 1, 1, 2)[dimensions] + bool(code & _HAS_Z) + bool(code & _HAS_M)
    shape = (number - 1) % 3
    points = _points(key, seed, shape, extra)
    counts = ([], [len(points)], [1, len(points)])[shape]
    numbers = [c for point in points for c in point]
    body = struct.pack(f"{order}{len(counts)}I{len(numbers)}d", *counts, *numbers)
    if number > 3:
        member = (code & ~_HAS_SRID) - number + shape + 1
        body = struct.pack(f"{order}IBI", 1, old[0], member) + body
    return old[: 9 if code & _HAS_SRID else 5] + body
