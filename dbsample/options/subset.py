"""The options of a subset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

from dbsample.common.errors import UsageError, check_count, did_you_mean, shown
from dbsample.common.messages import option
from dbsample.options.declaration import Flag, flag_name
from dbsample.options.design import ALL
from dbsample.options.links import split_link
from dbsample.options.patterns import parse_pattern
from dbsample.options.request import Request
from dbsample.options.values import names_given, parse_count
from dbsample.sql.names import parse_name

ROOT_KEYS = (
    *("source", "file", "encoding", "where", "root", "k", "fraction", "method", "fast"),
    *("by", "proportional", "min_per_group", "weight", "key", "cover"),
)

_MAX_ROOTS = 100
_NOT_IN_A_SUBSET = ("shuffle", "with_replacement", "weight_column", "split")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SubsetRequest(Request):
    app: Annotated[
        bool,
        Flag(
            "Subset",
            "A subset that the application runs on: the whole schema, the migrations' tables, and "
            "the rows that belong to each row.",
        ),
    ] = False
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
    attach: Annotated[
        str | Sequence[str] | None,
        Flag(
            "Subset",
            "Add this table's rows that refer to any row of the subset. Repeatable.",
            "TABLE",
            repeatable=True,
        ),
    ] = None
    skip: Annotated[
        str | Sequence[str] | None,
        Flag(
            "Subset",
            "Leave this table empty, or all that match, as in 'cms_*'. 'vault.*' leaves out a "
            "schema. Repeatable.",
            "TABLE",
            repeatable=True,
        ),
    ] = None
    link: Annotated[
        str | Sequence[str] | None,
        Flag(
            "Subset",
            "A key that the schema lacks: child.col=parent.col, perhaps with WHERE and a "
            "condition. Repeatable.",
            "KEY",
            repeatable=True,
        ),
    ] = None
    dry_run: Annotated[bool, Flag("Subset", "Show the tables that would get rows, and why.")] = (
        False
    )

    # Several samples in one snapshot, each with keywords of its own, in place of `source`.
    roots: Sequence[Mapping[str, Any]] = ()

    def __post_init__(self) -> None:
        for name in _NOT_IN_A_SUBSET:
            if getattr(self, name):
                raise UsageError(
                    f"{option('--related')} and {option(flag_name(name))} do not combine: drop one."
                )
        for name in self.column_choice:
            raise UsageError(
                "a subset keeps every column, so that its keys and constraints hold: drop "
                f"{option(flag_name(name))}. To blank a column, pass {option('--mask')} "
                "TABLE.COLUMN=null."
            )
        if self.subset["max_children"] is not None:
            check_count("--max-children", self.max_children)
            if not self.child_tables:
                raise UsageError(
                    f"{option('--max-children')} needs {option('--children')}: add it."
                )
        for link in self.links:
            split_link(link)
        super().__post_init__()
        self._check_roots()

    def _check_roots(self) -> None:
        roots = self.roots
        if not isinstance(roots, list | tuple) or not all(isinstance(r, Mapping) for r in roots):
            raise UsageError("roots must be a list of tables, each with a source.")
        if len(roots) > _MAX_ROOTS:
            raise UsageError(f"there are over {_MAX_ROOTS} roots: join some with OR in a where.")
        if roots and (self.source is not None or self.file):
            raise UsageError("roots and a source do not combine: make the source one of the roots.")
        for name in (name for root in roots for name in root if name not in ROOT_KEYS):
            hint = did_you_mean(str(name), ROOT_KEYS) or f" Choose from {', '.join(ROOT_KEYS)}."
            raise UsageError(f"a root has no key {shown(name)}.{hint}")

    @cached_property
    def samples(self) -> "list[SubsetRequest]":
        """The request of each root. What a root leaves out is taken from this one."""
        return [
            replace(self, **{"roots": (), **_other_size(root), **root}) for root in self.roots
        ] or [self]

    @cached_property
    def child_tables(self) -> tuple[str, ...]:
        return names_given("--children", self.children, "table") or ((ALL,) if self.app else ())

    @cached_property
    def attached_tables(self) -> tuple[str, ...]:
        return names_given("--attach", self.attach, "table")

    @cached_property
    def skipped_tables(self) -> tuple[str, ...]:
        return names_given("--skip", self.skip, "table")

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
            "app": self.app,
            "attach": self.attached_tables,
            "skip": self.skipped_tables,
        }

    @property
    def schemas(self) -> list[str]:
        """The schemas that the options name."""
        linked = (table for link in self.links for table, _ in split_link(link).sides)
        typed = (
            *self.child_tables,
            *self.whole_tables,
            *self.attached_tables,
            *self.skipped_tables,
        )
        names = (parse_name(name) or [] for name in typed)
        patterns = (parse_pattern(name) or [] for name in self.skipped_tables)
        return [
            *(parts[-2].text for parts in (*names, *linked) if len(parts) > 1),
            *(parts[0].text for parts in patterns if len(parts) > 1 and not parts[0].is_wild),
        ]


def _other_size(root: Mapping[str, Any]) -> dict[str, Any]:
    return {"k": None} if "fraction" in root else {"fraction": None} if "k" in root else {}
