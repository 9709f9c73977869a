"""Spark: the cluster takes the sample, and only that is fetched."""

from dbsample.engines.base.engine import Engine

ENGINE = Engine(
    name="spark",
    package=__name__,
    prefix="Spark",
    schemes=("sc",),
    drivers=("pyspark",),
    handle_has="sql",
    needs=("pyspark",),
    extra="spark",
)
