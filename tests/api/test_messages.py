"""Errors hold the options that they name, and name them in the caller's own terms."""

import ast
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dbsample
from dbsample.api.settings import declared_options
from dbsample.common.errors import marked
from dbsample.common.messages import NamedOption, option

FLAGS = {name: each.keyword for each in declared_options() for name in each.names}
KNOWN = {*FLAGS, "SOURCE", "--list", "--recipe", "--related"}
# Help, notices and reports are no errors, and name flags for every caller.
NOT_ERRORS = {"Flag", "notify", "_notify", "Incomplete"}
NO_ERRORS_IN = (
    "cli/",
    "subsets/review.py",
    "subsets/load_plan.py",
    "subsets/app_notices.py",
    "outputs/formats/table.py",
)


def failure(*arguments, **options):
    with pytest.raises(dbsample.Error) as raised:
        dbsample.sample(*arguments, db="demo", **options)
    return raised.value


def unmarked(node):
    """The flags in sentences below this node that are not given to `option`."""
    match node:
        case ast.Expr(ast.Constant()):  # a docstring
            return
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)) if name in NOT_ERRORS:
            return
        case ast.Call(ast.Name("option"), words):
            texts = [word.value for word in words[:1] if isinstance(word, ast.Constant)]
            yield from (f"unknown {text}" for text in texts if text.split()[0] not in KNOWN)
            return
        case ast.Constant(str(text)) if " " in text and not text.startswith("#"):
            yield from KNOWN.intersection(re.findall(r"(?<![^\s(])[-\w]+", text))
        case ast.Raise():
            for field in ast.walk(node):
                if isinstance(field, ast.FormattedValue):
                    yield from re.findall(r"^flag(?:_name\(.*)?$", ast.unparse(field.value))
    for child in ast.iter_child_nodes(node):
        yield from unmarked(child)


def test_every_message_marks_the_flags_that_it_names():
    package = Path(dbsample.__file__).parent
    paths = {path.relative_to(package).as_posix(): path for path in package.rglob("*.py")}
    found = [
        (name, flag)
        for name, path in paths.items()
        if not name.startswith(NO_ERRORS_IN)
        if re.search(r"""[ "'(](--?[a-z]|SOURCE)|\{flag""", text := path.read_text("utf-8"))
        for flag in unmarked(ast.parse(text))
    ]
    assert found == []


@pytest.mark.parametrize("message", ['"Raise --max-rows."', 'f"{flag} is bad"', 'option("--no")'])
def test_a_flag_that_is_not_marked_is_found(message):
    assert [*unmarked(ast.parse(f"raise UsageError({message})"))]


def test_each_flag_is_named_by_its_declared_keyword():
    assert {flag: NamedOption(flag, "").keyword for flag in FLAGS} == FLAGS


def test_an_error_has_its_options_as_data_and_in_both_forms():
    error = failure("orders", method="probe", by="status")
    assert error.options == ("method", "by")
    assert str(error) == f"{error}" == '`method="probe"` and `by` do not combine: drop one.'
    assert error.with_flags() == "--method probe and --by do not combine: drop one."
    assert error.args == (error.with_flags(),)


def test_the_words_of_a_database_or_a_user_are_not_rewritten():
    error = failure("SELECT SOURCE FROM orders")
    assert str(error).startswith("no such column: SOURCE\n")
    assert "source" not in error.options
    assert "from --seed 5 on.sql" in str(failure(file="from --seed 5 on.sql"))


def test_a_message_within_another_keeps_its_options():
    inner = dbsample.UsageError(f"lower {option('-k 5')}.")
    outer = dbsample.OutputError(f"{marked(inner)} Or pass {option('-o FILE')}.")
    assert str(outer) == "lower `k=5`. Or pass `output`."
    assert outer.with_flags() == "lower -k 5. Or pass -o FILE."


def test_errors_keep_their_options_in_another_process():
    errors = [
        failure("orders", 0),
        dbsample.TimedOut(1.5),
        dbsample.NotInstalled(f"drop {option('--mask')}."),
    ]
    code = "import pickle, sys; print([(str(e), e.options) for e in pickle.load(sys.stdin.buffer)])"
    said = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(errors))
    assert ast.literal_eval(said.decode()) == [(str(error), error.options) for error in errors]
    assert [error.options for error in errors] == [("k",), ("timeout",), ("mask",)]
