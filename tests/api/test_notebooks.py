"""Results in a notebook."""

import duckdb
import nbclient
import nbformat
import pytest

import dbsample
from tests.support.command import PROJECT


def test_a_sample_shows_as_a_table_with_its_values_escaped():
    html = dbsample.sample("SELECT '<script>' AS \"<b>\"", db="demo")._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
    assert "<b>" not in html
    assert "customers" in dbsample.subset("orders", 2, db="demo")._repr_html_()


def test_rows_go_to_other_libraries():
    sample = dbsample.sample("orders", 5, db="demo", seed=1)
    assert sample[0] == sample[:1][0] == sample.rows[0]
    assert sample.to_polars()["id"].to_list() == sample["id"]
    assert duckdb.from_arrow(sample).count("*").fetchall() == [(5,)]
    assert "total" in sample.to_pandas(decimals="float").describe()


def test_errors_name_keywords():
    with pytest.raises(dbsample.UsageError, match="`min_per_group` needs `proportional`"):
        dbsample.sample("orders", db="demo", by="status", min_per_group=1)


@pytest.mark.slow
def test_the_example_notebook_runs():
    notebook = nbformat.read(PROJECT / "examples" / "tour.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=120).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("text/html" in output.get("data", {}) for output in outputs) >= 4
