"""The flags, and the help that is made of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any

import typer

from dbsample import __version__
from dbsample.common.errors import shown

_EXAMPLES = """\
Examples:
dbsample orders -k 5 --db demo
dbsample "SELECT * FROM events WHERE kind = 'click'" -k 10k -o clicks.csv
dbsample orders --by status -k 50 --db demo
dbsample orders -k 100 --related --children order_items --db demo -o subset.sql
dbsample -f report.sql --seed 7 --db postgresql://analyst@db/shop
dbsample orders --where "total > 100" --into orders_sample
dbsample events --into events_sample --since id
dbsample orders --db mysql://analyst@db/shop --into orders --into-db local.duckdb
dbsample sales.events --db sc://spark:15002 -o events.parquet

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 could not connect, 130 interrupted.
"""
_COUNT = re.compile(
    r"((?:\d{1,3}(?:,\d{3})+|\d+(?:_\d+)*)(?:\.\d+)?(?:e\+?\d{1,2})?)([km]?)", re.ASCII
)
_MULTIPLES = {"": 1, "k": 1000, "m": 1_000_000}


def _count(text: str | int) -> int:
    if match := _COUNT.fullmatch(str(text).strip().lower()):
        number = Decimal(match[1].replace(",", "")) * _MULTIPLES[match[2]]
        # To some people, 1.000 is a thousand.
        if number >= 1 and number == int(number) and not re.fullmatch(r"\d+\.\d{3}", match[0]):
            return int(number)
    raise typer.BadParameter(
        f"{shown(text)} is not a whole number of at least 1, such as 500, 10k, 1_000 or 1e6."
    )


def _version(asked: bool) -> None:
    if asked:
        print(f"dbsample {__version__}")
        raise typer.Exit


def _flag(group: str, help: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=group, show_default=False, **settings)


@dataclass(frozen=True)
class Flags:
    """Take k rows of a query or a table, every set of k rows being equally likely.

    It reads once, and only reads. Piped, the output is CSV; on a terminal, a table.
    """

    source: Annotated[
        str | None,
        typer.Argument(
            metavar="SOURCE",
            help="A table or view, a query, or - for a query on standard input.",
            show_default=False,
        ),
    ] = None

    db: Annotated[
        str | None,
        _flag(
            "Source",
            "A URL, a libpq string, a database file, or demo. "
            "Default: DBSAMPLE_DB, then DATABASE_URL, then the PG* variables.",
            "--db",
            metavar="DB",
        ),
    ] = None
    file: Annotated[
        str | None, _flag("Source", "Read the query from a file.", "-f", "--file", metavar="FILE")
    ] = None
    encoding: Annotated[
        str | None,
        _flag(
            "Source",
            "The SQL file's code page, such as cp1252. UTF-8 and UTF-16 need none.",
            "--encoding",
            metavar="NAME",
        ),
    ] = None
    where: Annotated[
        str | None, _flag("Source", "A condition on the table's rows.", "--where", metavar="SQL")
    ] = None
    timeout: Annotated[
        float | None,
        _flag("Source", "Fail if the whole run takes longer.", "--timeout", metavar="SECONDS"),
    ] = None
    method: Annotated[
        str,
        _flag(
            "Source",
            "auto (default), stream (one pass), classic (fetches every row), probe (a table, with "
            "no scan) or server (the engine samples).",
            "--method",
            metavar="NAME",
        ),
    ] = "auto"

    k: Annotated[
        int | None,
        _flag(
            "Sample",
            "How many rows, as in 500, 10k, 1_000 or 1e6. Default: 1000.",
            "-k",
            "--size",
            metavar="N",
            parser=_count,
        ),
    ] = None
    seed: Annotated[
        int | None,
        _flag(
            "Sample", "Repeat a sample. Default: a new one, which is shown.", "--seed", metavar="N"
        ),
    ] = None
    shuffle: Annotated[
        bool, _flag("Sample", "Give the rows in random order, not the source's.", "--shuffle")
    ] = False
    max_rows: Annotated[
        int,
        _flag(
            "Sample",
            "Refuse to hold more rows in memory. Default: 5,000,000.",
            "--max-rows",
            metavar="N",
            parser=_count,
        ),
    ] = 5_000_000

    by: Annotated[
        list[str] | None,
        _flag("Designs", "Take k rows from each group. Repeatable.", "--by", metavar="COL"),
    ] = None
    proportional: Annotated[
        bool, _flag("Designs", "Take k in all, shared by the groups' sizes.", "--proportional")
    ] = False
    min_per_group: Annotated[
        int | None,
        _flag(
            "Designs",
            "The least that --proportional gives a group.",
            "--min-per-group",
            metavar="N",
            parser=_count,
        ),
    ] = None
    weight: Annotated[
        str | None, _flag("Designs", "Favour rows by this column.", "--weight", metavar="COL")
    ] = None
    key: Annotated[
        list[str] | None,
        _flag(
            "Designs",
            "Take all rows of k keys, the same ones anywhere for one seed. Repeatable.",
            "--key",
            metavar="COL",
        ),
    ] = None
    fraction: Annotated[
        str | None,
        _flag(
            "Designs",
            "In place of -k: keep each row or key with this chance, as 0.01 or 1%.",
            "--fraction",
            metavar="P",
        ),
    ] = None
    with_replacement: Annotated[
        bool, _flag("Designs", "Let a row be drawn more than once.", "--with-replacement")
    ] = False
    weight_column: Annotated[
        str | None,
        _flag(
            "Designs",
            "Add a column: how many rows each one stands for.",
            "--weight-column",
            metavar="NAME",
        ),
    ] = None

    output: Annotated[
        str | None,
        _flag(
            "File",
            "Write a file, all or nothing. Add .gz to compress text.",
            "-o",
            "--output",
            metavar="FILE",
        ),
    ] = None
    format: Annotated[
        str | None,
        _flag(
            "File",
            "csv, tsv, jsonl, parquet, xlsx, sql or table. Default: by the suffix, else csv.",
            "--format",
            metavar="NAME",
        ),
    ] = None
    delimiter: Annotated[
        str | None,
        _flag("File", "Between fields: one character, or tab.", "--delimiter", metavar="CHAR"),
    ] = None
    null: Annotated[
        str | None,
        _flag("File", "How NULL is written. Default: as nothing.", "--null", metavar="TEXT"),
    ] = None
    no_header: Annotated[bool, _flag("File", "Leave out the column names.", "--no-header")] = False
    excel: Annotated[
        bool, _flag("File", "Make CSV safe for Excel: a BOM, and ' before formulas.", "--excel")
    ] = False
    sql_table: Annotated[
        str | None,
        _flag(
            "File",
            "The table that a .sql file creates. Default: sample.",
            "--sql-table",
            metavar="TABLE",
        ),
    ] = None
    manifest: Annotated[
        str | None,
        _flag("File", "Record how the sample was taken, as JSON.", "--manifest", metavar="FILE"),
    ] = None

    into: Annotated[
        str | None, _flag("Table", "Write a table, all or nothing.", "--into", metavar="TABLE")
    ] = None
    into_db: Annotated[
        str | None,
        _flag(
            "Table", "The database to write to. Default: the source's.", "--into-db", metavar="DB"
        ),
    ] = None
    if_exists: Annotated[
        str | None,
        _flag(
            "Table",
            "fail (default), append (by column name) or replace.",
            "--if-exists",
            metavar="WHAT",
        ),
    ] = None
    force: Annotated[
        bool, _flag("Table", "Replace even a table that dbsample did not make.", "--force")
    ] = False
    no_record: Annotated[
        bool, _flag("Table", "Add no row to the catalog, dbsample_runs.", "--no-record")
    ] = False
    since: Annotated[
        str | None,
        _flag(
            "Table",
            "Keep the table fresh: later runs read only the rows above this column's last value.",
            "--since",
            metavar="COL",
        ),
    ] = None

    related: Annotated[
        bool,
        _flag(
            "Subset",
            "Add all rows that the sample refers to. Goes to --into-db, -o FILE.sql or -o DIR/.",
            "--related",
        ),
    ] = False
    root: Annotated[
        str | None,
        _flag("Subset", "The table whose rows a query returns.", "--root", metavar="TABLE"),
    ] = None
    children: Annotated[
        list[str] | None,
        _flag(
            "Subset",
            "Also add this table's rows that refer to the sample. Repeatable, or all.",
            "--children",
            metavar="TABLE",
        ),
    ] = None
    max_children: Annotated[
        int | None,
        _flag(
            "Subset",
            "At most so many children for each parent and key.",
            "--max-children",
            metavar="N",
            parser=_count,
        ),
    ] = None
    whole: Annotated[
        list[str] | None,
        _flag("Subset", "Copy this table entire. Repeatable.", "--whole", metavar="TABLE"),
    ] = None
    link: Annotated[
        list[str] | None,
        _flag(
            "Subset",
            "A key that the schema lacks: child.col=parent.col. Repeatable.",
            "--link",
            metavar="KEY",
        ),
    ] = None
    dry_run: Annotated[
        bool, _flag("Subset", "Show the tables and keys that would be followed.", "--dry-run")
    ] = False

    quiet: Annotated[bool, _flag("Other", "Show errors only.", "-q", "--quiet")] = False
    verbose: Annotated[
        bool, _flag("Other", "Show the SQL that is sent, and tracebacks.", "-v", "--verbose")
    ] = False
    version: Annotated[
        bool, _flag("Other", "Show the version.", "--version", callback=_version, is_eager=True)
    ] = False


app = typer.Typer(pretty_exceptions_enable=False, rich_markup_mode="rich")
app.command(epilog=_EXAMPLES, context_settings={"help_option_names": ["-h", "--help"]})(Flags)


def parse(arguments: Sequence[str]) -> Flags | None:
    """The flags; None if they asked only for something that is now shown, such as help."""
    # A query may open with a "-- comment", which is no flag. A space in front says so.
    arguments = [f" {text}" if re.match(r"--(?![\w-]+=).*\n", text) else text for text in arguments]
    flags = command().main(arguments, "dbsample", standalone_mode=False)
    return flags if isinstance(flags, Flags) else None


def command() -> Any:
    """The parser, with typer's own flags moved to the last group."""
    parser: Any = typer.main.get_command(app)
    for option in parser.get_params(typer.Context(parser, **parser.context_settings)):
        if getattr(option, "is_flag", False):
            option.rich_help_panel = option.rich_help_panel or "Other"
            option.metavar = ""
    return parser
