"""The ways in which a sample's rows can be found."""

from enum import StrEnum


class Method(StrEnum):
    """Whatever a user sees or stores holds the `value`, which is a plain str."""

    AUTO = "auto"  # the first of the others that suits the source
    STREAM = "stream"  # one pass, which skips the rows that cannot be picked
    CLASSIC = "classic"  # one pass, which fetches every row
    PROBE = "probe"  # rows are fetched by random addresses, with no scan
    SERVER = "server"  # the database picks the rows
