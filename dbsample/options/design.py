"""Which rows a sample is to hold, where that is not simply k uniform ones."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

from dbsample.common.errors import UsageError, check_count, shown

_NEEDS = {"proportional": "by", "min_per_group": "proportional"}
_CONFLICTS = {
    "key": ("by", "weight", "with_replacement"),
    "fraction": ("by", "weight", "with_replacement"),
    "weight": ("with_replacement",),
}


@dataclass(frozen=True)
class Design:
    by: tuple[str, ...] = ()
    proportional: bool = False
    min_per_group: int | None = None
    weight: str | None = None
    key: tuple[str, ...] = ()
    fraction: Fraction | None = None
    with_replacement: bool = False
    weight_column: str | None = None

    def __post_init__(self) -> None:
        if self.min_per_group is not None:
            check_count("--min-per-group", self.min_per_group)
        for name in ("weight", "weight_column"):
            if getattr(self, name) is not None:
                names_given(flag(name), [getattr(self, name)])
        given = self.given
        for name in given:
            if name in _NEEDS and _NEEDS[name] not in given:
                raise UsageError(f"{flag(name)} needs {flag(_NEEDS[name])}: add it.")
            for other in _CONFLICTS.get(name, ()):
                if other in given:
                    raise UsageError(f"{flag(name)} and {flag(other)} do not combine: drop one.")
        if self.weight_column and (self.weight or (self.key and not self.fraction)):
            raise UsageError(
                f"--weight-column and {'--weight' if self.weight else '--key'} do not combine, as "
                "how many rows each one stands for is then not known exactly. "
                + ("Drop one." if self.weight else "Add --fraction, or drop one.")
            )

    @property
    def given(self) -> dict[str, Any]:
        """The options that are set, as JSON can hold them."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        plain: dict[type, Any] = {tuple: list, Fraction: float}
        return {name: plain.get(type(v), lambda v: v)(v) for name, v in values.items() if v}

    @property
    def needs_counts(self) -> bool:
        """Whether the rows of each group, or all rows, must be counted on the way."""
        return bool(self.with_replacement or self.weight_column) and not self.proportional


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def names_given(
    flag: str, names: str | Sequence[str] | None, what: str = "column"
) -> tuple[str, ...]:
    listed = [] if names is None else names if isinstance(names, list | tuple) else [names]
    for name in listed:
        if not isinstance(name, str) or not name:
            raise UsageError(f"{flag} needs the name of a {what}, not {shown(name)}.")
    return tuple(map(str, listed))


def exact_fraction(value: float | str | None) -> Fraction | None:
    """By its decimal digits, so that 0.01 and "1%" are one and the same."""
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
        f"--fraction must be above 0 and at most 1, as 0.01 or 1%, not {shown(value)}."
    )
