"""The command's parser and help, built from the declared options."""

import inspect
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import typer

from dbsample import __version__
from dbsample.api.settings import declared_options
from dbsample.options.declaration import GROUPS, Flag, Option, options_of

Flags = dict[str, Any]  # the flags that were given, by their keywords

_HELP = """\
Take k rows of a query or a table, every set of k rows being equally likely.

It reads once, and only reads. Piped, the output is CSV; on a terminal, a table."""
_EXAMPLES = """\
Examples:
dbsample --list --db demo
dbsample orders -k 5 --db demo
dbsample "SELECT * FROM events WHERE kind = 'click'" -k 10k -o clicks.csv
dbsample orders --by status -k 50 --db demo
dbsample orders -k 100 --related --children order_items --db demo -o subset.sql
dbsample orders -k 1000 --app --into-db postgresql:///test --save-recipe test.toml
dbsample -f report.sql --seed 7 --db postgresql://analyst@db/shop
dbsample orders --where "total > 100" --into orders_sample
dbsample events --into events_sample --since id
dbsample orders --db mysql://analyst@db/shop --into orders --into-db local.duckdb
dbsample sales.events --db sc://spark:15002 -o events.parquet

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 could not connect, 130 interrupted.
"""
_SHORT_HELP = """\
Usage: dbsample SOURCE [options]

Take k rows of a table, a query or a data file, every set being equally likely.

  --db DB            A URL, a database file, or demo. Default: DATABASE_URL.
  --list             Show the tables, or the columns of SOURCE.
  -k N               How many rows, as in 500 or 10k. Default: 1000.
  --fraction P       In place of -k: a share of the rows, as in 1%.
  --where SQL        A condition on the table's rows.
  -f FILE            Read the query from a file.
  --seed N           Repeat a sample.
  --by COL           Take k rows from each group.
  -o FILE            Write .csv, .json, .parquet, .xlsx, .md, .sql and more.
  --into TABLE       Write a table; in another database with --into-db DB.
  --related          Add all rows that the sample refers to.
  --app              A test database that the application runs on.
  --mask COL=RULE    Replace a column's values; or auto, or all.
  --help             Show all options.

  dbsample orders -k 5 --db demo
  dbsample "SELECT * FROM orders WHERE total > 100" --db demo -o big.csv"""

# What other programs call these flags.
_MISTAKEN = {
    "The number of rows is -k N.": ("-n", "--n", "--k", "--limit", "--rows", "--count", "--top"),
    "A share of the rows is --fraction, as in --fraction 10%.": ("--percent", "--frac", "--rate"),
    "The database is --db DB.": ("-d", "--database", "--dbname", "--url", "--host", "--dsn"),
    "--list shows the tables.": ("-l", "--tables", "--describe", "--schema"),
    "Choose a format with --format NAME.": ("--csv", "--json", "--markdown"),
    "--format records shows a line for each column.": ("-x", "--expanded", "--vertical"),
}


@dataclass(eq=False, repr=False)
class CommandOptions:
    """The flags that have no keyword argument in the library."""

    list: Annotated[
        bool,
        Flag("Source", "Show the tables and their estimated rows; or the columns of SOURCE."),
    ] = False
    related: Annotated[
        bool,
        Flag(
            "Subset",
            "Add all rows that the sample refers to. Goes to --into-db, -o FILE.sql or -o DIR/.",
        ),
    ] = False
    recipe: Annotated[
        str | None, Flag("Recipe", "Run a recipe or a manifest. Flags override it.", "FILE")
    ] = None
    quiet: Annotated[bool, Flag("Other", "Show errors only.", names=("-q", "--quiet"))] = False
    verbose: Annotated[
        bool, Flag("Other", "Show the SQL that is sent, and tracebacks.", names=("-v", "--verbose"))
    ] = False
    version: Annotated[bool, Flag("Other", "Show the version.")] = False


def all_options() -> list[Option]:
    """Every option of the command, in the order of the help."""
    found = [*options_of(CommandOptions), *declared_options()]
    return sorted(found, key=lambda option: GROUPS.index(option.flag.group))


def parse(arguments: Sequence[str]) -> Flags | None:
    """The flags; None if they asked only for something that has now been shown, such as help."""
    # A query may open with a "-- comment". A space in front keeps it from being read as a flag.
    arguments = [f" {text}" if re.match(r"--(?![\w-]+=).*\n", text) else text for text in arguments]
    parser = command()
    if "--help" not in arguments:
        parser.get_help = lambda context: _SHORT_HELP
    flags = parser.main(arguments, "dbsample", standalone_mode=False)
    return flags if isinstance(flags, dict) else None


def explained(error: typer.TyperException) -> str:
    """The parser's complaint, with the flag that was probably meant."""
    message = error.format_message()
    if "extra argument" in message:  # not quoted: it may be the tail of an address with a password
        if re.search(r"\(\d[\d,_.e]*[km]?\)$", message, re.IGNORECASE):
            return "a number alone is no option. For the number of rows, put -k before it."
        if re.search(r"\([\d.]+%\)$", message):
            return "a share alone is no option. Put --fraction before it."
        return "there is more than one SOURCE. Put the query, address or pattern in quotes."
    for advice, names in _MISTAKEN.items():
        if (name := getattr(error, "option_name", None)) in names:
            return f"there is no option {name}. {advice}"
    return message


def command() -> Any:
    def given(**flags: Any) -> Flags:
        return {
            name: value for name, value in flags.items() if value is not None and value is not False
        }

    options = {option.keyword: option for option in all_options()}
    given.__signature__ = inspect.Signature([*map(_parameter, options.values())])  # type: ignore[attr-defined]
    app = typer.Typer(pretty_exceptions_enable=False, rich_markup_mode="rich")
    settings = {"help_option_names": ["-h", "--help"]}
    app.command(help=_HELP, epilog=_EXAMPLES, context_settings=settings)(given)
    parser: Any = typer.main.get_command(app)
    for parameter in parser.get_params(typer.Context(parser, **parser.context_settings)):
        if getattr(parameter, "is_flag", False):  # typer's own flags go in the last group
            parameter.rich_help_panel = parameter.rich_help_panel or "Other"
            parameter.metavar = ""
            parameter.default = False
        elif option := options.get(parameter.name):
            # Typer would convert the value with pydantic, which is slow to import.
            parameter.process_value = partial(_convert, option, parameter)
    return parser


def _parameter(option: Option) -> inspect.Parameter:
    flag = option.flag
    shared: Any = {"help": flag.help, "metavar": flag.metavar or None, "show_default": False}
    if flag.positional:
        default = typer.Argument(None, **shared)
    else:
        if option.keyword == "version":
            shared |= {"callback": _show_version, "is_eager": True}
        default = typer.Option(
            None if flag.metavar else False, *option.names, rich_help_panel=flag.group, **shared
        )
    kind = list[str] if flag.repeatable else str if flag.metavar else bool
    return inspect.Parameter(
        option.keyword, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind
    )


def _convert(option: Option, parameter: Any, context: typer.Context, value: Any) -> Any:
    if value is None:
        return None
    parse = option.flag.parse
    try:
        return [*map(parse, value)] if option.flag.repeatable else parse(value)
    except ValueError as error:
        message = str(error)
        if option.keyword == "k" and re.fullmatch(r"[\d.]+%|0?\.\d*[1-9]\d*", value):
            message = f"it takes a number of rows. For a share, write --fraction {value}."
        raise typer.BadParameter(message, context, parameter) from None


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dbsample {__version__}")
        raise typer.Exit
