"""Every table and view of Pagila, Sakila and Chinook, into every format.

DBSAMPLE_TEST_DATA names a folder with their scripts in pagila/, sakila/ and chinook/.
"""

import gzip
from pathlib import Path

import pytest

import dbsample
from tests.support import public, readers


@pytest.mark.parametrize("name", public.DATABASES)
@pytest.mark.slow
def test_every_table_and_view_into_every_format(request, name):
    db = public.load(request, name)
    relations = public.relations(db)
    assert len(relations) >= 11
    for number, relation in enumerate(relations):
        sample = dbsample.sample(relation, 30, db=db.url, seed=1, method="stream")
        assert [(sample.rows_seen,)] == db.run(f"SELECT count(*) FROM {relation}")
        for suffix in ("csv", "tsv.gz", "jsonl", "parquet"):
            sample.write(f"out.{suffix}")
        if (name, relation) == ("sakila", "staff"):  # a photo of 36 kB
            with pytest.raises(dbsample.OutputError, match=r'32,767.*column "picture"'):
                sample.write("out.xlsx")
        else:
            sample.write("out.xlsx")
            assert len(readers.xlsx("out.xlsx")) == len(sample)
        sample.write("out.txt", "table")
        sample.write("out.sql", sql_table=f"copy_{number}")
        db.load(Path("out.sql").read_bytes())
        assert dbsample.sample(f"copy_{number}", db=db.url).rows == sample.rows
        texts = readers.delimited("out.csv")
        for row in zip(readers.parquet("out.parquet"), sample.rows, texts, strict=True):
            assert all(map(readers.arrived, *row)), row
        Path("out.tsv").write_bytes(gzip.decompress(Path("out.tsv.gz").read_bytes()))
        assert readers.delimited("out.tsv", "\t") == texts
        assert len(readers.jsonl("out.jsonl")) == len(sample)
