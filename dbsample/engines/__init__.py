"""The engines: one folder each, and one line here."""

from importlib import import_module

from dbsample.engines.base.dialect import Dialect
from dbsample.engines.base.engine import Engine

_FOLDERS = [
    "postgres",
    "sqlite",
    "mysql",
    "duckdb",
    "spark",
    "portable",
]

PORTABLE = "portable"  # opens the URLs that no other engine claims
ENGINES: dict[str, Engine] = {
    engine.name: engine
    for engine in (import_module(f"{__name__}.{folder}").ENGINE for folder in _FOLDERS)
}


def dialect_of(name: str) -> Dialect:
    """The dialect of this engine or SQLAlchemy dialect. An unknown name gets standard SQL."""
    for engine in ENGINES.values():
        if name != PORTABLE and name in (engine.name, *engine.aliases):
            return engine.dialect()
    return Dialect()
