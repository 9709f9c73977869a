"""The options of a subset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

from dbsample.common.errors import UsageError, check_count, did_you_mean, shown
from dbsample.common.messages import option
from dbsample.options.budget import budget_of
from dbsample.options.declaration import Flag, flag_name
from dbsample.options.design import ALL
from dbsample.options.links import split_link, split_where
from dbsample.options.masks import DECIDERS
from dbsample.options.patterns import parse_pattern
from dbsample.options.request import Request
from dbsample.options.values import names_given, parse_count
from dbsample.sql.names import parse_name

ROOT_KEYS = (
    *("source", "file", "encoding", "where", "root", "k", "fraction", "method", "fast"),
    *("by", "proportional", "min_per_group", "weight", "key", "cover"),
)

MAX_ROOTS = 100

_NO_SOURCE_YET = "app"
_NOT_IN_A_SUBSET = ("shuffle", "with_replacement", "weight_column", "split")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SubsetRequest(Request):
    app: Annotated[
        bool,
        Flag(
            "Subset",
            "A subset that the application runs on: the whole schema, the migrations' tables, and "
            "the rows that belong to each row. Without SOURCE, it chooses the tables to sample.",
        ),
    ] = False
    budget: Annotated[
        str | int | None,
        Flag(
            "Subset",
            "In place of -k: the size of all the rows, as in 200MB, or as in 1% of the database.",
            "SIZE",
        ),
    ] = None
    login: Annotated[
        str | None,
        Flag(
            "Subset",
            "Bring this account, with DBSAMPLE_LOGIN_PASSWORD or else a random one as its "
            "password.",
            "NAME",
        ),
    ] = None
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
        Flag(
            "Subset",
            "Copy this table entire, or all that match, or its rows WHERE a condition holds. "
            "Repeatable.",
            "TABLE",
            repeatable=True,
        ),
    ] = None
    attach: Annotated[
        str | Sequence[str] | None,
        Flag(
            "Subset",
            "Add this table's rows that refer to any row of the subset. It takes patterns and "
            "WHERE. Repeatable.",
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
            "condition. The child may be an expression or a JSON path. Repeatable.",
            "KEY",
            repeatable=True,
        ),
    ] = None
    dry_run: Annotated[bool, Flag("Subset", "Show the tables that would get rows, and why.")] = (
        False
    )

    # Several samples in one snapshot, each with keywords of its own, in place of `source`.
    roots: Sequence[Mapping[str, Any]] = ()
    _is_reviewed: bool = False  # as the options of a recipe are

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
        has_a_size = self.k is not None or self.fraction is not None
        super().__post_init__()
        self._check_roots()
        if self.budget is not None:
            budget_of(self.budget)
            if has_a_size:
                raise UsageError(
                    f"{option('--budget')} takes the place of {option('-k')} and "
                    f"{option('--fraction')}: give the size one way."
                )
            object.__setattr__(self, "k", None)
        if self.takes_all and (self.where or self.root or any(r.get("where") for r in self.roots)):
            raise UsageError(
                f"{option('--budget')} 100% copies every row, whatever a condition says: drop one."
            )
        if self.login is not None and not (isinstance(self.login, str) and self.login):
            raise UsageError(f"{option('--login')} needs the name or address of an account.")
        if self.chooses_roots:
            given = {**self.design, "where": self.where, "root": self.root}
            for name in (name for name, value in given.items() if value and name != "fraction"):
                raise UsageError(
                    f"{option(flag_name(name))} is about one table: name it as {option('SOURCE')}."
                )

    def _check_roots(self) -> None:
        roots, known = self.roots, (*ROOT_KEYS, "children")
        if not isinstance(roots, list | tuple) or not all(isinstance(r, Mapping) for r in roots):
            raise UsageError("roots must be a list of tables, each with a source.")
        if len(roots) > MAX_ROOTS:
            raise UsageError(f"there are over {MAX_ROOTS} roots: join some with OR in a where.")
        if roots and (self.source is not None or self.file):
            raise UsageError("roots and a source do not combine: make the source one of the roots.")
        for name in (name for root in roots for name in root if name not in known):
            hint = did_you_mean(str(name), known) or f" Choose from {', '.join(known)}."
            raise UsageError(f"a root has no key {shown(name)}.{hint}")
        if any(root.get("children") for root in roots):
            raise UsageError(
                "a root's children can only be [], for none. Name tables for all roots at the top."
            )

    @property
    def chooses_roots(self) -> bool:
        return self.app and self.source is None and self.file is None and not self.roots

    @property
    def follows_findings(self) -> bool:
        """A job that someone has reviewed must not start to copy tables that --app newly finds."""
        decides = not self.masks or any(mask.rule in DECIDERS for mask in self.masks)
        is_open = decides and not (self._is_reviewed or self.mask_strict)
        return self.app and (is_open or self.chooses_roots)

    @property
    def appends(self) -> bool:
        return False

    @property
    def takes_all(self) -> bool:
        return self.budget is not None and budget_of(self.budget) == (1, True)

    @property
    def childless(self) -> list[bool]:
        """For each root, whether it brings no children."""
        return ["children" in root for root in self.roots] or [False]

    @property
    def sized_by_budget(self) -> list[bool]:
        """For each root, whether the budget decides its k."""
        own = [not {"k", "fraction"}.isdisjoint(root) for root in self.roots] or [False]
        return [self.budget is not None and not has_a_size for has_a_size in own]

    @cached_property
    def samples(self) -> "list[SubsetRequest]":
        """The request of each root. What a root leaves out is taken from this one."""
        shared: dict[str, Any] = {"roots": (), "budget": None, "children": self.children}
        roots = [{**_other_size(root), **root} for root in self.roots]
        if self.chooses_roots:
            roots = [{"source": _NO_SOURCE_YET}]
        return [replace(self, **(root | shared)) for root in roots or [{}]]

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
        links = map(split_link, self.links)
        linked = (table for link in links for table, _ in [*link.children, link.parent])
        with_where = (split_where(each)[0] for each in (*self.whole_tables, *self.attached_tables))
        typed = (*self.child_tables, *with_where, *self.skipped_tables)
        names = (parse_name(name) or [] for name in typed)
        patterns = (parse_pattern(name) or [] for name in typed)
        return [
            *(parts[-2].text for parts in (*names, *linked) if len(parts) > 1),
            *(parts[0].text for parts in patterns if len(parts) > 1 and not parts[0].is_wild),
        ]


def _other_size(root: Mapping[str, Any]) -> dict[str, Any]:
    return {"k": None} if "fraction" in root else {"fraction": None} if "k" in root else {}
