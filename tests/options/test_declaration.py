"""The command, the keyword arguments and their help draw on one declaration."""

import inspect
import pydoc
import subprocess
import sys
import typing
from pathlib import Path

import pytest

import dbsample
from dbsample.cli.flags import CommandOptions, all_options, command
from dbsample.options.declaration import options_of
from tests.support.command import PROJECT


def keywords(function):
    return set(inspect.signature(function).parameters) - {"self"}


def test_flags_and_keywords_are_the_same():
    flags = {each.name for each in command().params} - {"install_completion", "show_completion"}
    flags -= {option.keyword for option in options_of(CommandOptions)}
    takers = [dbsample.sample, dbsample.subset, dbsample.ToFile, dbsample.ToTable]
    assert flags == set().union(*map(keywords, takers)) - {"progress", "to", "roots", "mask_key"}


def test_each_flag_is_named_after_its_keyword_and_declared_once():
    names = [name for option in all_options() for name in option.names]
    assert len(names) == len(set(names))
    for option in all_options():
        keyword = "param" if option.keyword == "params" else option.keyword  # one flag, one value
        assert keyword in [name.lstrip("-").replace("-", "_") for name in option.names]


def test_a_result_is_written_with_the_keywords_of_its_destination():
    assert keywords(dbsample.Sample.write) == keywords(dbsample.ToFile)
    assert keywords(dbsample.Sample.write_table) == keywords(dbsample.ToTable) - {"since"}


@pytest.mark.parametrize("name", ["sample", "subset"])
def test_help_shows_the_keywords_with_their_types(name):
    function = getattr(dbsample, name)
    text = pydoc.plain(pydoc.render_doc(function))
    for phrase in ["seed: int | None = None", "method: str = 'auto'", "weight: Favour rows"]:
        assert phrase in text
    assert "**" not in text
    assert typing.get_type_hints(function)["where"] == str | None
    with pytest.raises(TypeError, match=rf"{name}\(\) got an unexpected keyword argument 'sede'"):
        function("orders", sede=1)


@pytest.mark.slow
def test_a_type_checker_sees_the_keywords():
    Path("use.py").write_text("import dbsample\ndbsample.subset('t', 5, seed='7', sede=1)")
    check = [sys.executable, "-m", "mypy", Path("use.py").absolute()]
    report = subprocess.run(check, cwd=PROJECT, capture_output=True, text=True).stdout
    assert 'Argument "seed" to "subset" has incompatible type "str"' in report
    assert 'Unexpected keyword argument "sede"' in report
