"""Any other database that SQLAlchemy reaches."""

from dbsample.engines.base.engine import Engine

ENGINE = Engine(name="portable", package=__name__, prefix="Portable")
