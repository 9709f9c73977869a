"""The function that masks one value, for each rule."""

from collections import defaultdict
from collections.abc import Hashable
from functools import cache, partial

from dbsample.data.frame import Column
from dbsample.data.pieces import parts
from dbsample.data.types import DataType, Kind
from dbsample.masking import inside, released
from dbsample.masking.errors import Unreadable as Unreadable
from dbsample.masking.keys import MaskKey
from dbsample.masking.lifelike import amounts, files, locations, secrets, telephones
from dbsample.masking.lifelike.dates import Dates
from dbsample.masking.lifelike.distinct import Attempt, Distinct
from dbsample.masking.lifelike.drawing import HEX
from dbsample.masking.lifelike.national_ids import NationalIds
from dbsample.masking.lifelike.people import HANDLES, NAMES, People
from dbsample.masking.lifelike.places import PLACES, place
from dbsample.masking.lifelike.scrambling import Scrambler
from dbsample.masking.slots import Mask, Row, as_binary, text_in
from dbsample.masking.slots import Replace as Replace
from dbsample.masking.slots import Slot as Slot
from dbsample.options.mask_rules import BETTER, INSIDE

# These give a value different masks in different rows.
BY_ROW = (*NAMES, "shift", "amount", "location", "category", "password", "scramble")
# These learn from the column's other values.
BY_COLUMN = ("shift", "amount", "category", "national_id", "scramble")
# These draw, and so may have to draw again for a unique column.
DRAWN = ("national_id", "scramble")

_OF_BYTES = ("id", "uuid", "secret", "file")
_NO_ROW = Row()


def replacement(rule: str, slot: Slot, key: MaskKey) -> Replace:
    """The function that masks a value alone, which no row and no other value bear on."""
    return Replacer(key).replacement(rule, slot)


class Replacer:
    """Makes the masks of one run, and knows its people."""

    def __init__(self, key: MaskKey) -> None:
        self.key, self.people = key, People(key)
        self.alone = cache(lambda rule: self.replacement(rule, Slot()))
        self._distinct: defaultdict[Hashable, Distinct] = defaultdict(Distinct)

    def replacement(self, rule: str, slot: Slot, row: Row = _NO_ROW) -> Replace:
        """The function that masks a value by this rule. It leaves the empty text as it is."""
        if rule == "null" or rule.startswith("const:"):
            constant = None if rule == "null" else constant_of(rule, slot.type)
            return lambda _: constant
        if slot.type.kind is Kind.BINARY and rule not in _OF_BYTES and not slot.special:
            return self._of_text_in_bytes(rule, slot, row)
        mask = self._mask(rule, slot, row)
        if rule in DRAWN and slot.is_unique:
            settled, draw = self._distinct[rule, slot.family].settled, mask
            mask = lambda text: settled.get(text) or draw(text)  # noqa: E731
        if slot.type.kind is Kind.DECIMAL:
            return lambda text: text if text in ("", "NaN") else mask(text)
        if size := slot.size:
            return lambda text: (
                text and (new if len(new := mask(text)) <= size else new[:size].rstrip(" "))
            )
        return lambda text: text and mask(text)

    def settle(self, rule: str, slot: Slot, column: Column) -> None:
        """Take note of the values of a unique column that has one of the rules in `DRAWN`."""
        is_enciphered = slot.type.kind in (Kind.INTEGER, Kind.UUID) and rule == "scramble"
        if slot.type.kind is Kind.BINARY or (
            is_enciphered and not (slot.bounds or slot.codes or slot.special)
        ):
            return
        distinct, attempt = self._distinct[rule, slot.family], self._attempt(rule, slot, _NO_ROW)
        for texts in parts(column.present):
            distinct.settle([*filter(None, texts)], attempt, slot.size, keeps_all=True)

    def _mask(self, rule: str, slot: Slot, row: Row) -> Mask:
        key = self.key.purpose(rule)
        match rule:
            case _ if rule in NAMES:
                return partial(self.people.name, rule, slot, row)
            case _ if rule in HANDLES:
                return partial(self.people.handle, rule, slot)
            case _ if rule in DRAWN:
                attempt = self._attempt(rule, slot, row)
                return lambda text: attempt(text, 0, None)
            case _ if rule == INSIDE:
                return partial(
                    inside.masked, mask=lambda rule, text: self.alone(BETTER.get(rule, rule))(text)
                )
            case _ if rule in PLACES:
                english = released.mask("address" if rule == "street" else "city", slot, self.key)
                return english if slot.is_unique else partial(place, key, rule, slot, english)
            case "telephone":
                return partial(telephones.telephone, key, slot)
            case "shift":
                return partial(Dates(slot).shifted, key, row)
            case "amount":
                return amounts.amount(key, slot, row)
            case "category":
                return amounts.category(key, slot, row)
            case "location":
                town = cache(partial(self._mask, "town", slot, row))
                return partial(locations.location, key, slot, row, lambda text: town()(text))
            case "password":
                return partial(secrets.password, key, slot, row)
            case "token" if slot.type.kind in (Kind.INTEGER, Kind.UUID):
                return released.mask("id", slot, self.key)
            case "token":
                return partial(secrets.token, key)
            case "file":
                return partial(files.file, key, slot)
        return released.mask(rule, slot, self.key)

    def _attempt(self, rule: str, slot: Slot, row: Row) -> Attempt:
        if rule == "national_id":
            return NationalIds(self.key.purpose(rule), slot).attempt
        return Scrambler(self.key, slot, row, self.alone, self._of_bytes(slot)).attempt

    def _of_bytes(self, slot: Slot) -> Mask:
        binary = Slot(DataType(Kind.BINARY), slot.is_unique)
        return released.mask("id" if slot.is_unique else "secret", binary, self.key)

    def _of_text_in_bytes(self, rule: str, slot: Slot, row: Row) -> Replace:
        """Bytes that are no text cannot be read by the rule, and become other bytes."""
        mask, other = self.replacement(rule, slot.for_its_text, row), self._of_bytes(slot)
        size = slot.type.size

        def masked(binary: str) -> str | None:
            if (text := text_in(binary)) is None:
                return other(binary)
            if not text:
                return binary
            data = (mask(text) or "").encode()[:size].decode(errors="ignore").encode()
            is_padded = size and len(binary) == 2 * size + 2 and binary.endswith("00")
            return "\\x" + (data.ljust(size or 0, b"\0") if is_padded else data).hex()

        return masked


def constant_of(rule: str, type: DataType) -> str:
    """Bytes are written as their text, or as \\x and hex digits."""
    value = rule.removeprefix("const:")
    if type.kind is not Kind.BINARY:
        return value
    is_hex = value[:2] == "\\x" and not len(value) % 2 and not value[2:].lower().strip(HEX)
    return value if is_hex else as_binary(value)
