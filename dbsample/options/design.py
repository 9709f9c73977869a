"""The design: which rows a sample is to hold, where that is not simply k uniform ones."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any

from dbsample.common.errors import UsageError, check_count
from dbsample.common.messages import option
from dbsample.options.declaration import Flag, flag_name
from dbsample.options.values import exact_fraction, names_given, parse_count

ALL = "all"  # in place of the names of columns or tables

_NEEDS = {"proportional": "by", "min_per_group": "proportional"}
_CONFLICTS = {
    "key": ("by", "weight", "with_replacement"),
    "fraction": ("by", "weight", "with_replacement"),
    "weight": ("with_replacement",),
    "cover": ("by", "weight", "key", "fraction", "with_replacement", "weight_column"),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Design:
    by: Annotated[
        str | Sequence[str] | None,
        Flag("Designs", "Take k rows from each group. Repeatable.", "COL", repeatable=True),
    ] = None
    proportional: Annotated[
        bool, Flag("Designs", "Take k in all, shared by the groups' sizes.")
    ] = False
    min_per_group: Annotated[
        int | None,
        Flag("Designs", "The least that --proportional gives a group.", "N", parse=parse_count),
    ] = None
    weight: Annotated[str | None, Flag("Designs", "Favour rows by this column.", "COL")] = None
    key: Annotated[
        str | Sequence[str] | None,
        Flag(
            "Designs",
            "Take all rows of k keys, the same ones anywhere for one seed. Repeatable.",
            "COL",
            repeatable=True,
        ),
    ] = None
    fraction: Annotated[
        float | str | None,
        Flag(
            "Designs", "In place of -k: keep each row or key with this chance, as 0.01 or 1%.", "P"
        ),
    ] = None
    cover: Annotated[
        str | Sequence[str] | None,
        Flag(
            "Designs",
            "Include this column's rare values, NULL and extremes. Repeatable, or all.",
            "COL",
            repeatable=True,
        ),
    ] = None
    with_replacement: Annotated[bool, Flag("Designs", "Let a row be drawn more than once.")] = False
    weight_column: Annotated[
        str | None, Flag("Designs", "Add a column: how many rows each one stands for.", "NAME")
    ] = None

    def __post_init__(self) -> None:
        if self.min_per_group is not None:
            check_count("--min-per-group", self.min_per_group)
        for name in ("weight", "weight_column"):
            if getattr(self, name) is not None:
                names_given(flag_name(name), [getattr(self, name)])
        given = self.design
        for name in given:
            if name in _NEEDS and _NEEDS[name] not in given:
                raise UsageError(
                    f"{option(flag_name(name))} needs {option(flag_name(_NEEDS[name]))}: add it."
                )
            for other in _CONFLICTS.get(name, ()):
                if other in given:
                    raise UsageError(
                        f"{option(flag_name(name))} and {option(flag_name(other))} do not "
                        "combine: drop one."
                    )
        if self.weight_column and (self.weight or (self.key and not self.chance)):
            other = "--weight" if self.weight else "--key"
            raise UsageError(
                f"{option('--weight-column')} and {option(other)} do not combine, as how many "
                "rows each one stands for is then not known exactly. "
                + ("Drop one." if self.weight else f"Add {option('--fraction')}, or drop one.")
            )

    @cached_property
    def by_columns(self) -> tuple[str, ...]:
        return names_given("--by", self.by)

    @cached_property
    def key_columns(self) -> tuple[str, ...]:
        return names_given("--key", self.key)

    @cached_property
    def cover_columns(self) -> tuple[str, ...]:
        return names_given("--cover", self.cover)

    @cached_property
    def chance(self) -> Fraction | None:
        """`fraction` as an exact number."""
        return exact_fraction(self.fraction)

    @property
    def design(self) -> dict[str, Any]:
        """The design's options that are set, in the form of a manifest."""
        values = {field.name: getattr(self, field.name) for field in fields(Design)}
        values |= {"by": [*self.by_columns], "key": [*self.key_columns]}
        values["cover"] = [*self.cover_columns]
        values["fraction"] = self.chance and float(self.chance)
        return {name: value for name, value in values.items() if value}

    @property
    def needs_counts(self) -> bool:
        """Whether the rows of each group, or all rows, must be counted on the way."""
        return bool(self.with_replacement or self.weight_column) and not self.proportional
