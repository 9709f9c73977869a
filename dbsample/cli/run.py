"""One run of the command, from its arguments to its exit code."""

import os
import sys
from typing import NoReturn

import typer

import dbsample
from dbsample import ToFile, ToTable, UsageError
from dbsample.cli.flags import Flags, parse
from dbsample.cli.report import Report
from dbsample.cli.signals import stoppable

DONE, FAILED, WRONG_USAGE, NO_CONNECTION, INTERRUPTED = 0, 1, 2, 3, 130

_EXIT_CODES = {UsageError: WRONG_USAGE, dbsample.ConnectError: NO_CONNECTION}


def main() -> NoReturn:
    sys.exit(run(sys.argv[1:]))


def run(arguments: list[str]) -> int:
    report = Report(arguments)
    try:
        if flags := parse(arguments or ["--help"]):
            report.configure(quiet=flags.quiet, verbose=flags.verbose)
            _sample(flags, report)
    except BrokenPipeError:
        return DONE  # `| head` has seen enough
    except KeyboardInterrupt:
        report.error("interrupted.")
        return INTERRUPTED
    except typer.TyperException as error:
        report.usage(error.format_message())
        return WRONG_USAGE
    except dbsample.Error as error:
        report.error(str(error), error)
        return _EXIT_CODES.get(type(error), FAILED)
    except MemoryError as error:
        report.error("out of memory. Lower -k, or select fewer columns.", error)
        return FAILED
    except Exception as error:
        report.error(
            f"{error!r} is a fault of dbsample's. Report it, with the output of -v.", error
        )
        return FAILED
    finally:
        report.close()
    return DONE if arguments else WRONG_USAGE


def _sample(flags: Flags, report: Report) -> None:
    destinations = [*_file(flags), *_table(flags)]
    with stoppable(flags.timeout):
        sample = dbsample.sample(
            flags.source,
            flags.k,
            db=flags.db,
            file=flags.file,
            encoding=flags.encoding,
            where=flags.where,
            seed=flags.seed,
            shuffle=flags.shuffle,
            by=flags.by,
            proportional=flags.proportional,
            min_per_group=flags.min_per_group,
            weight=flags.weight,
            key=flags.key,
            fraction=flags.fraction,
            with_replacement=flags.with_replacement,
            weight_column=flags.weight_column,
            method=flags.method,
            timeout=flags.timeout,
            max_rows=flags.max_rows,
            progress=report.progress,
            to=destinations,
            manifest=flags.manifest,
        )
    report.done(sample, destinations)


def _file(flags: Flags) -> list[ToFile | ToTable]:
    shaped = flags.excel or any(
        f is not None for f in (flags.delimiter, flags.format, flags.sql_table)
    )
    if flags.output is None and flags.into is not None:
        if shaped or flags.null is not None or flags.no_header:
            raise UsageError("--into writes a table, and the file flags shape a file: add -o FILE.")
        return []
    for_people = flags.output is None and not shaped and os.isatty(1)
    return [
        ToFile(
            "-" if flags.output is None else flags.output,
            "table" if for_people else flags.format,
            delimiter=flags.delimiter,
            null=flags.null,
            no_header=flags.no_header,
            excel=flags.excel,
            sql_table=flags.sql_table,
        )
    ]


def _table(flags: Flags) -> list[ToFile | ToTable]:
    if flags.into is not None:
        if_exists = "fail" if flags.if_exists is None else flags.if_exists
        return [ToTable(flags.into, flags.into_db, if_exists=if_exists)]
    for flag, value in {"--into-db": flags.into_db, "--if-exists": flags.if_exists}.items():
        if value is not None:
            raise UsageError(f"{flag} needs a table's name: add --into TABLE.")
    return []
