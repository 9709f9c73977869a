"""Numbers and dates on one scale, so that their texts can be compared. A date is its seconds."""

import re
from datetime import date, datetime, timedelta
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal, InvalidOperation

from dbsample.data.types import DATES, Kind

DAY = 86_400

_MOMENT = re.compile(
    r"([-+]?\d{4,})-(\d\d)-(\d\d)( \(BC\))?(?:[ T](\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?)?"
    r" ?(?:Z|([-+])(\d\d)(?::?(\d\d))?(?::(\d\d))?)?( BC)?",
    re.ASCII,
)
_DAYS_OF_400_YEARS = 146_097
_LAST = Decimal((date.max - date.min).days * DAY)


def number_of(text: str, kind: Kind) -> Decimal | None:
    """None for NaN, and for text that is not of the kind."""
    if kind in DATES and "infinity" not in text:
        return _seconds(text)
    try:
        number = Decimal(text)
    except InvalidOperation:
        return None
    return None if number.is_nan() or "_" in text else number


def date_text(seconds: Decimal, kind: Kind, *, up: bool) -> str | None:
    """Rounded to what the kind holds. None if that would leave the years 1 to 9999."""
    seconds = max(seconds, Decimal(0)) if up else min(seconds, _LAST)
    if not 0 <= seconds <= _LAST:
        return None
    rounding = ROUND_CEILING if up else ROUND_FLOOR
    if kind is Kind.DATE:
        return str(date.min + timedelta(int((seconds / DAY).to_integral_value(rounding))))
    microseconds = int((seconds * 10**6).to_integral_value(rounding))
    text = (datetime.min + timedelta(microseconds=microseconds)).isoformat(" ")
    return f"{text}+00:00" if kind is Kind.TIMESTAMPTZ else text


def _seconds(text: str) -> Decimal | None:
    if not (found := _MOMENT.fullmatch(text)):
        return None
    year, month, day, bc, hour, minute, second, sign, *offset, bc_at_the_end = found.groups("0")
    years = 1 - int(year) if "BC" in bc + bc_at_the_end else int(year)
    cycles, years = divmod(years - 1, 400)
    first = date(years + 1, min(max(int(month), 1), 12), 1)  # MySQL has a month 0
    days = cycles * _DAYS_OF_400_YEARS + first.toordinal() + int(day) - 2
    ahead = sum(int(part) * unit for part, unit in zip(offset, (3600, 60, 1), strict=True))
    ahead *= -1 if sign == "-" else 1
    return days * DAY + int(hour) * 3600 + int(minute) * 60 - ahead + Decimal(second)
