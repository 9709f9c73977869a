"""A Spark on loopback, with two executor processes and a Connect server."""

import os
import shutil
import sys
import tempfile
import warnings
from contextlib import closing, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

from tests.support.processes import Unavailable, free_port, wait_until


@dataclass(frozen=True)
class Spark:
    url: str
    session: object  # a classic one, in the driver that serves `url`
    folder: str
    engine = "spark"

    def run(self, sql):
        return [tuple(row) for row in self.session.sql(sql).collect()]

    def running_jobs(self):
        return self.session.sparkContext.statusTracker().getActiveJobsIds()

    def running_tasks(self):
        return sum(executor.numRunningTasks() for executor in self._executors())

    def executors(self):
        return len(self._executors()) - 1  # the driver is listed too

    def last_plan(self):
        """That of the latest query to run, in any session."""
        self.session.sparkContext._jsc.sc().listenerBus().waitUntilEmpty()
        queries = self.session._jsparkSession.sharedState().statusStore().executionsList()
        return queries.last().physicalPlanDescription()

    @contextmanager
    def connect(self):
        """A session through Spark Connect."""
        with warnings.catch_warnings(action="ignore"):
            from pyspark.sql.connect.session import SparkSession

        session = SparkSession(self.url)
        with closing(session.client):
            yield session

    def _executors(self):
        return self.session.sparkContext._jsc.sc().statusTracker().getExecutorInfos()


@contextmanager
def cluster(megabytes=1024):
    if not (find_spec("pyspark") and shutil.which("java")):
        raise Unavailable("Spark needs pyspark and Java 17 or later")
    with warnings.catch_warnings(action="ignore"):  # of versions of pandas
        import pyspark
        import pyspark.testing.utils
        from pyspark.sql import SparkSession

    port = free_port()
    with tempfile.TemporaryDirectory(prefix="dbsample-") as folder:
        environment = {
            "SPARK_LOCAL_IP": "127.0.0.1",
            "SPARK_LOCAL_HOSTNAME": "127.0.0.1",
            "SPARK_HOME": _home(Path(pyspark.__path__[0]), Path(folder)),
            "SPARK_SCALA_VERSION": "2.13",
            "PYSPARK_PYTHON": sys.executable,
        }
        settings = {
            "spark.master": f"local-cluster[2,1,{megabytes}]",
            "spark.executor.memory": f"{megabytes}m",
            "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
            "spark.connect.grpc.binding.address": "127.0.0.1",
            "spark.connect.grpc.binding.port": port,
            "spark.local.dir": folder,
            "spark.sql.warehouse.dir": f"{folder}/warehouse",
            "spark.sql.shuffle.partitions": 4,
            "spark.sql.ui.explainMode": "simple",
            "spark.ui.enabled": False,
            "spark.ui.showConsoleProgress": False,
            "spark.log.level": "OFF",
        }
        with mock.patch.dict(os.environ, environment):
            session = SparkSession.builder.config(map=settings).getOrCreate()
        gateway = session.sparkContext._gateway
        try:
            spark = Spark(f"sc://127.0.0.1:{port}", session, folder)
            wait_until(lambda: spark.executors() == 2, 120)
            yield spark
        finally:
            session.stop()
            gateway.shutdown()
            gateway.proc.stdin.close()  # at which the JVM ends
            gateway.proc.wait(60)


def _home(package, folder):
    """Workers write into Spark's home, which would be the installed package."""
    home = folder / "home"
    home.mkdir()
    for name in ("bin", "jars", "python"):
        (home / name).symlink_to(package / name)
    (home / "RELEASE").touch()
    return str(home)
