"""What a run reads: which database, and which query."""

from dbsample.engines.base.address import Address
from dbsample.engines.lookup import find_database
from dbsample.options.query import Query, read_query
from dbsample.options.request import Request


def find_input(request: Request) -> tuple[Address, Query]:
    return find_database(request.db), read_query(request)
