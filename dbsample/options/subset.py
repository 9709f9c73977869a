"""The options of a subset."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from dbsample.common.errors import UsageError, check_count
from dbsample.options.declaration import Flag, flag_name
from dbsample.options.links import split_link
from dbsample.options.request import Request
from dbsample.options.values import names_given, parse_count
from dbsample.sql.names import parse_name

_NOT_IN_A_SUBSET = ("shuffle", "with_replacement", "weight_column")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SubsetRequest(Request):
    root: Annotated[
        str | None, Flag("Subset", "The table whose rows a query returns.", "TABLE")
    ] = None
    children: Annotated[
        str | Sequence[str] | None,
        Flag(
            "Subset",
            "Also add this table's rows that refer to the sample. Repeatable, or all.",
            "TABLE",
            repeatable=True,
        ),
    ] = None
    max_children: Annotated[
        int | None,
        Flag("Subset", "At most so many children for each parent and key.", "N", parse=parse_count),
    ] = None
    whole: Annotated[
        str | Sequence[str] | None,
        Flag("Subset", "Copy this table entire. Repeatable.", "TABLE", repeatable=True),
    ] = None
    link: Annotated[
        str | Sequence[str] | None,
        Flag(
            "Subset",
            "A key that the schema lacks: child.col=parent.col. Repeatable.",
            "KEY",
            repeatable=True,
        ),
    ] = None
    dry_run: Annotated[bool, Flag("Subset", "Show the tables and keys that would be followed.")] = (
        False
    )

    def __post_init__(self) -> None:
        for name in _NOT_IN_A_SUBSET:
            if getattr(self, name):
                raise UsageError(f"--related and {flag_name(name)} do not combine: drop one.")
        if self.subset["max_children"] is not None:
            check_count("--max-children", self.max_children)
            if not self.children:
                raise UsageError("--max-children needs --children: add it.")
        for link in self.links:
            split_link(link)
        super().__post_init__()

    @cached_property
    def child_tables(self) -> tuple[str, ...]:
        return names_given("--children", self.children, "table")

    @cached_property
    def whole_tables(self) -> tuple[str, ...]:
        return names_given("--whole", self.whole, "table")

    @cached_property
    def links(self) -> tuple[str, ...]:
        return names_given("--link", self.link, "key")

    @property
    def subset(self) -> dict[str, Any]:
        """The options that decide which rows follow the sample, in the form of a manifest."""
        return {
            "root": self.root,
            "children": self.child_tables,
            "max_children": self.max_children,
            "whole": self.whole_tables,
            "link": self.links,
        }

    @property
    def schemas(self) -> list[str]:
        """The schemas that the options name."""
        linked = (table for link in self.links for table, _ in split_link(link))
        typed = (self.root or "", *self.child_tables, *self.whole_tables)
        names = (parse_name(name) or [] for name in typed)
        return [parts[-2].text for parts in (*names, *linked) if len(parts) > 1]
