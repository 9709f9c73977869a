"""The options that `sample` and `subset` share. They are validated when the object is made."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Integral
from typing import Annotated, Any

from dbsample.common.errors import LimitError, UsageError, check_choice, check_count, shown
from dbsample.common.messages import option
from dbsample.common.monitor import Progress
from dbsample.options.declaration import Flag, flag_name
from dbsample.options.design import Design
from dbsample.options.masks import Mask, Masks, masks_of
from dbsample.options.methods import Method
from dbsample.options.shares import shares_of
from dbsample.options.values import is_a, names_given, parse_count, parse_integer, parse_number

DEFAULT_K = 1000

_REPORTS = (".html", ".htm", ".json")
_MAX_COVERING = 500_000  # rows, whose positions are listed in one statement
_MAX_CHOICE = 200_000  # characters in --columns or in --exclude


@dataclass(frozen=True, eq=False, repr=False)
class Request(Design):
    source: Annotated[
        object,  # text, a path, a DataFrame, or a select(), text() or Table of SQLAlchemy's
        Flag(
            "Source",
            "A table or view, a query, a data file such as events.parquet or events.csv, or - for "
            "standard input.",
            "SOURCE",
            positional=True,
        ),
    ] = None
    k: Annotated[
        int | str | None,
        Flag(
            "Sample",
            f"How many rows, as in 500, 10k, 1_000 or 1e6. Default: {DEFAULT_K}.",
            "N",
            ("-k", "--size"),
            parse_count,
        ),
    ] = None
    _: KW_ONLY
    db: Annotated[
        object,
        Flag(
            "Source",
            "A URL, a libpq string, a database file, or demo. "
            "Default: DBSAMPLE_DB, then DATABASE_URL, then the PG* variables.",
            "DB",
        ),
    ] = None
    file: Annotated[
        str | os.PathLike[str] | None,
        Flag("Source", "Read the query from a file.", "FILE", ("-f", "--file")),
    ] = None
    encoding: Annotated[
        str | None,
        Flag(
            "Source",
            "The code page of a SQL or CSV file, such as cp1252. UTF-8 and UTF-16 need none.",
            "NAME",
        ),
    ] = None
    where: Annotated[str | None, Flag("Source", "A condition on the table's rows.", "SQL")] = None
    params: Annotated[
        Mapping[str, Any] | Sequence[str] | None,
        Flag(
            "Source",
            "The value of :NAME in the query or in --where. Repeatable.",
            "NAME=VALUE",
            ("-p", "--param"),
            repeatable=True,
        ),
    ] = None
    columns: Annotated[
        str | Sequence[str] | None,
        Flag(
            "Source",
            "Output only these columns, in this order, as in id,name,addr_*. Repeatable.",
            "COLS",
            repeatable=True,
        ),
    ] = None
    exclude: Annotated[
        str | Sequence[str] | None,
        Flag("Source", "Output all but these columns. Repeatable.", "COLS", repeatable=True),
    ] = None
    timeout: Annotated[
        float | None,
        Flag("Source", "Fail if the whole run takes longer.", "SECONDS", parse=parse_number),
    ] = None
    method: Annotated[
        str,
        Flag(
            "Source",
            "auto (default), stream (one pass), classic (fetches every row), probe (with "
            "no scan) or server (the engine samples).",
            "NAME",
        ),
    ] = Method.AUTO.value
    fast: Annotated[
        bool,
        Flag("Source", "Take the fastest exact way, without running all of the query if it can."),
    ] = False
    seed: Annotated[
        int | None,
        Flag(
            "Sample",
            "Repeat a sample. Default: a new one, which is shown.",
            "N",
            parse=parse_integer,
        ),
    ] = None
    shuffle: Annotated[bool, Flag("Sample", "Give the rows in random order, not the source's.")] = (
        False
    )
    split: Annotated[
        str | Mapping[str, float] | None,
        Flag(
            "Designs",
            "Write disjoint parts, as in train=80,test=20: a file or a table for each.",
            "PARTS",
        ),
    ] = None
    max_rows: Annotated[
        int,
        Flag(
            "Sample",
            "Refuse to hold more rows in memory. Default: 5,000,000.",
            "N",
            parse=parse_count,
        ),
    ] = 5_000_000
    manifest: Annotated[
        str | os.PathLike[str] | None,
        Flag("File", "Record how the sample was taken, as JSON.", "FILE"),
    ] = None
    report: Annotated[
        str | os.PathLike[str] | None,
        Flag(
            "File",
            "Compare the sample with its source, in a .html or .json file. Reads the source again.",
            "FILE",
        ),
    ] = None
    mask: Annotated[
        Masks,
        Flag(
            "Masking",
            "Replace a column's values, as in email=email or users.born=date; or auto, or all. "
            "A rule may have a WHERE. Repeatable. The key is DBSAMPLE_MASK_KEY.",
            "COL=RULE",
            repeatable=True,
        ),
    ] = None
    mask_strict: Annotated[
        bool, Flag("Masking", "Fail unless every column and path has a rule, if only keep.")
    ] = False
    mask_key: str | bytes | None = None
    save_recipe: Annotated[
        str | os.PathLike[str] | None,
        Flag("Recipe", "Write this run's options as a recipe, also with --dry-run.", "FILE"),
    ] = None
    progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.k is None and self.chance is None:
            object.__setattr__(self, "k", DEFAULT_K)
        if isinstance(self.k, str):
            try:
                object.__setattr__(self, "k", parse_count(self.k))
            except ValueError as error:
                raise UsageError(f"{option('-k')}: {error}") from None
        for name in ("k", "seed"):
            if is_a(number := getattr(self, name), Integral):  # JSON cannot hold NumPy's integers
                object.__setattr__(self, name, int(number))
        if self.chance is None:
            check_count("-k", self.k)
        elif self.k is not None:
            raise UsageError(
                f"{option('-k')} and {option('--fraction')} do not combine: give the size one way."
            )
        check_count("--max-rows", self.max_rows)
        for name, lists in self.column_choice.items():
            if sum(map(len, lists)) > _MAX_CHOICE:
                raise UsageError(
                    f"{option(flag_name(name))} has over {_MAX_CHOICE:,} characters: use a pattern."
                )
        if self.columns is not None and not self.columns:
            raise UsageError(
                f"{option('--columns')} needs the name of a column. Drop it to get them all."
            )
        check_choice("--method", self.method, list(Method))
        if self.seed is not None and not is_a(self.seed, int):
            raise UsageError(f"{option('--seed')} must be a whole number, not {shown(self.seed)}.")
        if self.timeout is not None and not (is_a(self.timeout, int, float) and self.timeout > 0):
            raise UsageError(
                f"{option('--timeout')} must be seconds above 0, not {shown(self.timeout)}."
            )
        if self.mask_strict and not self.masks:
            raise UsageError(
                f"{option('--mask-strict')} needs {option('--mask')}: add a rule for each column."
            )
        if self.mask_key is not None and not (
            isinstance(self.mask_key, str | bytes) and self.mask_key
        ):
            raise UsageError("mask_key must be text or bytes, and not empty.")
        if self.method == Method.PROBE and (other := next(iter(self.design), None)):
            raise UsageError(
                f"{option('--method probe')} and {option(flag_name(other))} do not combine: drop "
                "one."
            )
        if self.cover_columns and self.method not in (Method.AUTO, Method.STREAM):
            raise UsageError(
                f"{option('--cover')} and {option('--method', self.method)} do not combine: drop "
                "one."
            )
        if self.cover_columns and self.size > _MAX_COVERING:
            raise UsageError(
                f"{option('--cover')} takes at most {_MAX_COVERING:,} rows: lower {option('-k')}."
            )
        if self.shares and self.with_replacement:
            raise UsageError(
                f"{option('--split')} and {option('--with-replacement')} do not combine, as a row "
                "could be in two parts."
            )
        if self.report is not None and not str(self.report).lower().endswith(_REPORTS):
            raise UsageError(f"{option('--report')} needs a file that ends in .html or .json.")
        if self.with_replacement and self.size > self.max_rows:
            raise LimitError(
                f"k = {self.size:,} is above {option('--max-rows')}. Lower {option('-k')}, or "
                "raise that."
            )

    @cached_property
    def masks(self) -> list[Mask]:
        return masks_of(self.mask)

    @cached_property
    def shares(self) -> dict[str, Decimal]:
        """The share of each part of `split`."""
        return {} if self.split is None else shares_of(self.split, self.count)

    @cached_property
    def parameters(self) -> dict[str, Any]:
        if self.params is None:
            return {}
        from dbsample.options.params import params_of

        return params_of(self.params)

    @cached_property
    def column_choice(self) -> dict[str, list[str]]:
        """`columns` and `exclude`, if they are set, in the form of a manifest."""
        given = {"columns": self.columns, "exclude": self.exclude}
        lists = {name: [*names_given(flag_name(name), value)] for name, value in given.items()}
        return {name: names for name, names in lists.items() if names}

    @property
    def count(self) -> int | None:
        """k as a number; None for a fraction."""
        assert not isinstance(self.k, str)
        return self.k

    @property
    def size(self) -> int:
        """k, for the designs that have one."""
        assert self.count is not None
        return self.count

    def check_held(self, count: int, what: str = "rows") -> None:
        if count > self.max_rows:
            raise LimitError(
                f"the sample would hold more than {self.max_rows:,} {what} in memory. Ask for "
                f"fewer, or raise {option('--max-rows')}."
            )
