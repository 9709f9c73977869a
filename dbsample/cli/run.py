"""One run of the command, from its arguments to its exit code."""

import gc
import sys
from typing import NoReturn

import typer

import dbsample
from dbsample import UsageError
from dbsample.cli.actions import act
from dbsample.cli.console import Console
from dbsample.cli.flags import explained, parse
from dbsample.cli.memory import within_the_limit
from dbsample.cli.pager import paging
from dbsample.cli.prompt import prompting
from dbsample.common.stopping import Written, written_so_far

DONE, FAILED, WRONG_USAGE, NO_CONNECTION, INTERRUPTED = 0, 1, 2, 3, 130

_EXIT_CODES = {UsageError: WRONG_USAGE, dbsample.ConnectError: NO_CONNECTION}


def main() -> NoReturn:
    # Imports and rows make many objects and no garbage, so most collections would be wasted.
    gc.set_threshold(100_000)
    code = run(sys.argv[1:])
    gc.freeze()  # the collection at exit would be wasted too
    sys.exit(code)


def run(arguments: list[str]) -> int:
    console, written = Console(arguments), Written()

    def stopped(message: str, cause: BaseException | None = None) -> None:
        """An `OutputError` tells by itself what was written before it."""
        sentence = "" if isinstance(cause, dbsample.OutputError) else written.sentence
        console.error(f"{message}\n{sentence}".rstrip(), cause)

    token = written_so_far.set(written)
    try:
        if (flags := parse(arguments or ["-h"])) is not None:
            console.configure(quiet="quiet" in flags, verbose="verbose" in flags)
            with within_the_limit(), prompting(console), paging(console):
                act(flags, console)
    except BrokenPipeError:
        return DONE  # `| head` has seen enough
    except KeyboardInterrupt:
        stopped("interrupted.")
        return INTERRUPTED
    except typer.TyperException as error:
        console.usage(explained(error))
        return WRONG_USAGE
    except dbsample.Error as error:
        stopped(error.with_flags(), error)
        return _EXIT_CODES.get(type(error), FAILED)
    except MemoryError as error:
        stopped("out of memory. Lower -k, or select fewer columns.", error)
        return FAILED
    except Exception as error:
        stopped(f"{error!r} is a bug in dbsample. Report it, with the output of -v.", error)
        return FAILED
    finally:
        written_so_far.reset(token)
        console.close()
    return DONE if arguments else WRONG_USAGE
