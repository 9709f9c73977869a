"""Reading and validating the values of options."""

import os
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from dbsample.common.errors import UsageError, shown
from dbsample.common.messages import option

_COUNT = r"((?:\d{1,3}(?:,\d{3})+|\d+(?:_\d+)*)(?:\.\d+)?(?:e\+?\d{1,2})?)([km]?)"
_MULTIPLES = {"": 1, "k": 1000, "m": 1_000_000}


def parse_count(text: str) -> int:
    if match := re.fullmatch(_COUNT, text.strip().lower(), re.ASCII):
        number = Decimal(match[1].replace(",", "")) * _MULTIPLES[match[2]]
        # 1.000 is refused, as it is a thousand to some people and one to others.
        if number >= 1 and number == int(number) and not re.fullmatch(r"\d+\.\d{3}", match[0]):
            return int(number)
    raise ValueError(
        f"{shown(text)} is not a whole number of at least 1, such as 500, 10k, 1_000 or 1e6."
    )


def parse_integer(text: str) -> int:
    try:
        return int(re.sub(r"\.0+\s*$", "", text))
    except ValueError:
        raise ValueError(f"{shown(text)} is not a whole number.") from None


def parse_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{shown(text)} is not a number.") from None


def is_a(value: object, *types: type) -> bool:
    """`isinstance`, but True and False are no numbers."""
    return isinstance(value, types) and not isinstance(value, bool)


def checked_path(flag: str, path: object) -> str:
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str) or not text or "\0" in text:
        raise UsageError(f"{option(flag)} needs the name of a file, not {shown(path)}.")
    return text


def names_given(
    flag: str, names: str | Sequence[str] | None, what: str = "column"
) -> tuple[str, ...]:
    listed = [] if names is None else names if isinstance(names, list | tuple) else [names]
    for name in listed:
        if not isinstance(name, str) or not name:
            raise UsageError(f"{option(flag)} needs the name of a {what}, not {shown(name)}.")
    return tuple(map(str, listed))


def exact_fraction(value: float | str | None) -> Fraction | None:
    """Parse by decimal digits, so that 0.01 and "1%" are exactly equal."""
    if value is None:
        return None
    text = str(value).strip()
    try:
        number = text.removesuffix("%")
        if "/" in number or 1e-300 < float(number) <= 100:
            share = Fraction(number.strip()) / (100 if text.endswith("%") else 1)
            if 0 < share <= 1:
                return share
    except (ValueError, ZeroDivisionError):
        pass
    raise UsageError(
        f"{option('--fraction')} must be above 0 and at most 1, as 0.01 or 1%, not {shown(value)}."
    )
