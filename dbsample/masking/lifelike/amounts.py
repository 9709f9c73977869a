"""The rules `amount` and `category`. Each draws by the row, and never by the value."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal, localcontext
from statistics import median
from string import ascii_uppercase

from dbsample.data.types import NUMBERS, Kind
from dbsample.masking.keys import Subkey
from dbsample.masking.lifelike.drawing import drawn_like, drawn_share, number_in, within
from dbsample.masking.shapes import Span
from dbsample.masking.slots import Mask, Row, Slot, is_placeholder
from dbsample.masking.words import word_list

_FIGURE = re.compile(r"\d{1,3}(?:[,.' \u00a0]\d{2,3})+(?:[.,]\d+)?(?!\d)|\d+(?:[.,]\d+)?")
_FRACTION = re.compile(r"([.,])(\d{1,2}|\d{4,})$")
# Sets of answers that tell nothing by being there.
_ANSWERS = [
    *(("0", "1"), ("true", "false"), ("t", "f"), ("yes", "no"), ("y", "n"), ("m", "f")),
    *(("male", "female"), ("man", "woman"), ("m", "w"), ("männlich", "weiblich")),
    *(("masculino", "femenino"), ("homme", "femme"), ("男", "女"), ("男性", "女性")),
    *(("mr", "mrs", "ms", "miss", "dr"), ("mr.", "mrs.", "ms.", "miss", "dr.")),
]
_LISTS = ("country", "state", "job")
_LABELS, _MOST_CODES = 8, 250
_COMMON = 5  # rows that must share a text for it to count as a code


def amount(key: Subkey, slot: Slot, row: Row) -> Mask:
    """From half to twice a round number near the column's median. The sign stays."""
    sizes = [size for text in slot.examples if (size := abs(float(size_of(text) or 0)))]
    usual = median(sizes) if sizes else None
    bounds = [*slot.bounds] or _bounds_of_type(slot)

    def drawn(old: Decimal, places: int, seed: str, place: int = 0) -> Decimal:
        share = drawn_share(key, seed)
        middle = 10 ** (round(2 * math.log10(usual or abs(float(old)) or 1)) / 2)
        factor = 2 ** (2 * float(share) - 1) * 1.1 ** (row.rank() + place)
        with localcontext(prec=1000):
            new = Decimal(f"{max(middle, 3 / 10**places) * factor:.6g}")
            new = new.quantize(Decimal(1).scaleb(-places))
            return within(-new if old < 0 else new, old, bounds, share)

    met: Counter[str] = Counter()

    def seed_for(text: str) -> str:
        """A row's amounts share one, and so keep their order. A list's further items do not."""
        if not (identity := row.identity()):
            return text
        count = met[identity]
        met.clear()
        met[identity] = count + 1
        return f"{identity} {count}" if count else identity

    def of_a_number(text: str) -> str:
        if (old := number_in(text)) is None or abs(old.adjusted()) > 300:
            return text
        size = usual or abs(float(old)) or 1
        places = min(max(-int(old.as_tuple().exponent), 0), 2)
        if size < 1 and slot.type.kind is not Kind.INTEGER:  # such as a rate
            places = 1 - math.floor(math.log10(size))
        if slot.type.scale is not None:
            places = slot.type.scale
        new = drawn(old, places, seed_for(text))
        return repr(float(new)) if slot.type.kind is Kind.FLOAT else f"{new:f}"

    def of_a_text(text: str) -> str:
        if number_in(text) is not None:
            return of_a_number(text)
        places, seed = iter(range(len(text))), seed_for(text)

        def figure(found: re.Match[str]) -> str:
            old, grouping, point = _figure(found[0])
            new = drawn(old, -int(old.as_tuple().exponent), seed, min(next(places), 10))
            return f"{abs(new):,f}".translate({ord(","): grouping, ord("."): point})

        new, count = _FIGURE.subn(figure, text)
        is_done = count or is_placeholder(text)
        return new if is_done else drawn_like(key, seed, "Abcdefgh")

    return of_a_number if slot.type.kind in NUMBERS else of_a_text


def size_of(text: str) -> Decimal | None:
    """The first number in a text, however it is written."""
    if (number := number_in(text)) is not None:
        return number
    return _figure(found[0])[0] if (found := _FIGURE.search(text)) else None


def _figure(text: str) -> tuple[Decimal, str, str]:
    """Its value, the sign between its thousands, and its decimal point."""
    fraction = _FRACTION.search(text)
    whole = text[: fraction.start()] if fraction else text
    grouping = re.search(r"\D", whole)
    digits = re.sub(r"\D", "", whole)[:100] + (f".{fraction[2][:20]}" if fraction else "")
    return Decimal(digits), grouping[0] if grouping else "", fraction[1] if fraction else "."


def _bounds_of_type(slot: Slot) -> list[Span]:
    type = slot.type
    if type.kind is Kind.INTEGER:
        high = 2 ** ((type.size or 64) - (0 if type.unsigned else 1))
    elif type.kind is Kind.DECIMAL and type.size:
        high = 10 ** (type.size - (type.scale or 0))
    elif type.kind is Kind.FLOAT and type.size == 32:
        high = 3 * 10**38
    else:
        return []
    return [Span("0", str(high)), Span(str(-high), "0", includes_low=type.kind is Kind.INTEGER)]


def category(key: Subkey, slot: Slot, row: Row) -> Mask:
    """One of the column's codes, each as likely as any other."""
    codes = slot.codes or (slot.examples and _codes(slot, slot.examples))

    def mask(text: str) -> str:
        own = codes or _codes(slot, [text])
        return own[key.number(row.cell() or text) % len(own)]

    return mask


def _codes(slot: Slot, examples: Sequence[str]) -> Sequence[str]:
    """Where the schema lists none. A rare word of the source is not used, as it tells of a row."""
    counts = Counter(text.rstrip(" ") for text in examples)
    seen = sorted(counts)
    for answers in _ANSWERS:
        if {text.lower() for text in seen} <= set(answers):
            style = str.upper if seen[0].isupper() else str.title if seen[0].istitle() else str
            return [style(answer) for answer in answers]
    small = [text for text in seen if text.isdigit() and len(text) < 5]
    numbers = seen if slot.type.kind in NUMBERS else small
    is_usual = sum(counts[text] for text in numbers) * 2 > len(examples)
    if is_usual or (numbers and slot.type.kind is Kind.MIXED):  # any other is a stray text
        return numbers if len(numbers) > 1 else ("1", "2")
    if slot.special or slot.type.kind not in (Kind.TEXT, Kind.MIXED):
        return seen
    common = [
        text for text in seen if counts[text] >= _COMMON or len(text.encode(errors="replace")) <= 2
    ]
    if len(common) > 1 and len(seen) <= _MOST_CODES:
        return common
    for listed in map(word_list, _LISTS):
        fitting = [word for word in listed if len(word) <= (slot.size or len(word))]
        if len(fitting) > 1 and len(set(listed).intersection(seen)) * 4 >= len(seen):
            return fitting
    prefix = "Group " if (slot.size or 7) >= 7 else ""
    return [prefix + letter for letter in ascii_uppercase[:_LABELS]]
