"""Reading a date in any spelling, and writing another in the same."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal
from functools import lru_cache, partial
from statistics import median
from typing import NamedTuple

DAY = 86_400
ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:[-+:.\dZ]*+)?", re.ASCII)

_EPOCH, _JULIAN_EPOCH = date(1970, 1, 1).toordinal(), Decimal("2440587.5")
_START, _START_IN_UTC = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s?([ap]m)?\s?(?:([-+])(\d\d):?(\d\d)?)?", re.I
)
_NUMBER = re.compile(r"-?\d{1,19}(?:\.\d{1,9})?", re.ASCII)
_TOKEN = re.compile(r"\d+|[^\W\d_]+")
_MONTHS = [
    names.split()
    for names in (
        "january february march april may june july august september october november december",
        "januar februar märz april mai juni juli august september oktober november dezember",
        "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        """gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre
        dicembre""",
        "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
        "januari februari maart april mei juni juli augustus september oktober november december",
        "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
    )
]
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ENDINGS = ("th", "st", "nd", "rd")
_FILLERS = re.compile("de|del|of|at|er|\u0433|года|[年月日년월일]|[A-Z]{1,2}T|UTC|CES?T|[TZ]")
_LONGEST = 80


class Moment(NamedTuple):
    seconds: float  # since 1970
    moved: Callable[[int], str]  # its text, so many days later
    is_a_year: bool = False


class Calendar:
    """How one column writes its dates. Its values tell what one alone does not."""

    def __init__(self, examples: Sequence[str]) -> None:
        texts = [text.strip() for text in examples if len(text) <= _LONGEST]
        numbers = [text for text in texts if _NUMBER.fullmatch(text) and float(text)]
        self._layout = _layout(numbers) if numbers else None
        pairs = [m for text in texts if (m := re.match(r"(\d\d?)[-/. ](\d\d?)\b", text))]
        lead = sum((int(pair[1]) > 12) - (int(pair[2]) > 12) for pair in pairs)
        self._is_day_first = lead > 0 if lead else None
        words = {word.lower() for text in texts for word in _TOKEN.findall(text) if word.isalpha()}
        months = [found for word in words for found in _months_called(word)]
        self._languages = Counter(language for language, _, _ in months)
        self._is_abbreviated = any(
            all(is_short for _, _, is_short in called)
            for called in filter(None, map(_months_called, words))
        )

    @property
    def is_counted(self) -> bool:
        """Whether its dates are so many days or seconds after some start."""
        return isinstance(self._layout, int)

    def read(self, text: str) -> Moment | None:
        with suppress(ValueError, OverflowError):
            if ISO.fullmatch(text) and "00" in (text[5:7], text[8:10]):
                return _of_a_partial_date(text)
            if ISO.fullmatch(text):
                return Moment(iso_seconds(text), partial(iso_moved, text))
            if _NUMBER.fullmatch(text):
                return _of_a_number(text, self._layout or _layout([text]))
            if len(text) <= _LONGEST:
                return self._of_words(text)
        return None

    def _of_words(self, text: str) -> Moment | None:
        blanked = _CLOCK.sub(lambda clock: " " * len(clock[0]), text)
        fields: dict[str, re.Match[str]] = {}
        numbers, months = [], list[tuple[int, int, bool]]()
        for token in _TOKEN.finditer(blanked):
            word = token[0].lower()
            if word.isdigit():
                numbers.append(token)
            elif len(word) >= 3 and any(name.startswith(word) for name in _WEEKDAYS):
                fields["weekday"] = token
            elif not months and (months := _months_called(word)):
                fields["named"] = token
            elif word in _ENDINGS:
                fields["ending"] = token
            elif not _FILLERS.fullmatch(token[0]):
                return None
        if not (order := self._order([token[0] for token in numbers], bool(months), text)):
            return None
        fields |= zip(order, numbers, strict=True)
        given = {part: int(fields[part][0]) for part in order}
        language, month, is_short = max(
            months, key=lambda m: self._languages[m[0]], default=(0, given.get("m", 0), False)
        )
        year = given.get("y", 2000)
        year += 0 if year > 99 else 2000 if year < 40 else 1900
        day = date(year, month, given.get("d", 15)).toordinal()
        is_short = is_short or (month == 5 and (self._is_abbreviated or "-" in blanked))
        names = _abbreviated(_MONTHS[language]) if is_short else _MONTHS[language]
        return Moment(_seconds(day, text), lambda days: _rewritten(text, fields, names, day + days))

    def _order(self, numbers: Sequence[str], is_named: bool, text: str) -> str:
        """Which of the year, the month and the day each number is. Empty if they are no date."""
        lengths = [len(number) for number in numbers]
        if is_named:
            orders = {(4,): "y", (4, 2): "yd", (4, 1): "yd", (1,): "d", (2,): "d"}
            return orders.get(tuple(lengths), "dy" if len(numbers) == 2 else "")
        if len(numbers) not in (2, 3):
            return ""
        if lengths[0] == 4 or (len(numbers) == 3 and int(numbers[0]) > 31):
            return "ymd"[: len(numbers)]
        if len(numbers) == 2 and int(numbers[1]) > 31:
            return "my"
        is_day_first = "/" not in text if self._is_day_first is None else self._is_day_first
        is_day_first = int(numbers[0]) > 12 or (is_day_first and int(numbers[1]) <= 12)
        return ("dmy" if is_day_first else "mdy")[: len(numbers)]


def iso_seconds(text: str) -> float:
    moment = datetime.fromisoformat(text)
    return (moment - (_START_IN_UTC if moment.tzinfo else _START)).total_seconds()


def iso_moved(text: str, days: int) -> str:
    return _iso(_day_of(text[:10]) + days) + text[10:]


def _of_a_partial_date(text: str) -> Moment:
    """MySQL writes 00 for a day or a month that is not known."""
    known = 4 if text[5:7] == "00" else 7
    middle = text[:known] + "-07-15"[known - 4 :]
    return Moment(
        iso_seconds(middle), lambda days: iso_moved(middle, days)[:known] + text[known:], known == 4
    )


def _rewritten(text: str, fields: dict[str, re.Match[str]], months: list[str], day: int) -> str:
    new = date.fromordinal(day)
    is_padded = all(len(fields[part][0]) == 2 for part in "dm" if part in fields)
    if "named" in fields and "d" in fields and "-" not in text and ":" not in text:
        is_padded = fields["d"][0][0] == "0"
    values = {
        "y": f"{new.year:04}",
        "m": f"{new.month:0{1 + is_padded}}",
        "d": f"{new.day:0{1 + is_padded}}",
        "named": months[new.month - 1],
        "weekday": _WEEKDAYS[new.weekday()],
        "ending": _ENDINGS[new.day % 10 if new.day % 10 < 4 and new.day // 10 != 1 else 0],
    }
    for part, token in sorted(fields.items(), key=lambda field: -field[1].start()):
        old, value = token[0], values[part]
        if part == "y":
            value = value[-len(old) :]
        elif part == "weekday" and old.lower() not in _WEEKDAYS:
            value = value[:3]
        value = value.upper() if old.isupper() else value.title() if old.istitle() else value
        text = text[: token.start()] + value + text[token.end() :]
    return text


@lru_cache(1000)
def _months_called(word: str) -> list[tuple[int, int, bool]]:
    """For each language that has it: which month it is, and whether it is abbreviated."""
    return [
        (language, number, name != word)
        for language, names in enumerate(_MONTHS)
        for number, name in enumerate(names, 1)
        if len(word) >= 3 and name.startswith(word)
    ]


def _abbreviated(names: list[str]) -> list[str]:
    return [n[:3] if sum(other[:3] == n[:3] for other in names) == 1 else n[:4] for n in names]


def _layout(numbers: Sequence[str]) -> str | int:
    """The order of the digits, such as `yyyymmdd`; or else how many of the unit make a day."""
    for layout in ("yyyymmdd", "ddmmyyyy", "mmddyyyy", "yyyymm", "yyyy", "yymmdd", "ddmmyy"):
        if sum(_in_layout(number, layout) is not None for number in numbers) > len(numbers) * 0.9:
            return layout
    usual = median(abs(float(number)) for number in numbers)
    if usual < 100_000 or 2_300_000 < usual < 2_600_000:  # as spreadsheets and SQLite count
        return 1
    return DAY * next((1000**n for n in range(3) if usual < 10**10 * 1000**n), 10**9)


def _in_layout(text: str, layout: str) -> int | None:
    has_clock = layout == "yyyymmdd" and len(text.partition(".")[0]) in (12, 14)
    if not (has_clock or len(text.removesuffix(".0")) == len(layout)) or text[0] == "-":
        return None

    def part(letter: str, otherwise: int) -> int:
        digits = "".join(c for c, place in zip(text, layout, strict=False) if place == letter)
        return int(digits or otherwise)

    with suppress(ValueError):
        year = part("y", 0) + (0 if "yyyy" in layout else 2000)
        return date(year, part("m", 7), part("d", 15)).toordinal() if 1500 < year < 2200 else None
    return None


def _of_a_number(text: str, layout: str | int) -> Moment | None:
    if isinstance(layout, int):
        number = Decimal(text)
        since = number - _JULIAN_EPOCH if layout == 1 and number > 2_000_000 else number
        return Moment(float(since * DAY / layout), lambda days: f"{number + days * layout:f}")
    if (day := _in_layout(text, layout)) is None:
        other = _layout([text])
        return None if other == layout else _of_a_number(text, other)
    rest = text[len(layout) :]

    def moved(days: int) -> str:
        new = date.fromordinal(day + days)
        digits = layout.replace("yyyy", str(new.year)).replace("yy", str(new.year)[2:])
        return digits.replace("mm", f"{new.month:02}").replace("dd", f"{new.day:02}") + rest

    clock = f"{rest[:2]}:{rest[2:4]}:{rest[4:]}" if len(rest) > 2 else ""
    return Moment(_seconds(day, clock), moved, layout == "yyyy")


def _seconds(day: int, text: str) -> float:
    seconds = float((day - _EPOCH) * DAY)
    if text and (clock := _CLOCK.search(text)):
        hours, minutes, rest, half, sign, zone_hours, zone_minutes = clock.groups("")
        hour = int(hours) % 12 + (12 if half.lower() == "pm" else 0) if half else int(hours)
        zone = int(f"{sign}1") * (int(zone_hours or 0) * 60 + int(zone_minutes or 0))
        seconds += (hour * 60 + int(minutes) - zone) * 60 + float(rest or 0)
    return seconds


@lru_cache(50_000)
def _day_of(iso: str) -> int:
    return date.fromisoformat(iso).toordinal()


@lru_cache(50_000)
def _iso(day: int) -> str:
    return date.fromordinal(day).isoformat()
