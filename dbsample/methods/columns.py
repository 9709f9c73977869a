"""Finding a query's columns by the names and patterns that the user gave."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from dbsample.common.errors import UsageError, choose_from, shown
from dbsample.common.messages import option
from dbsample.engines.base.dialect import Dialect
from dbsample.options.request import Request
from dbsample.sql.names import parse_name


def column_index(flag: str, typed: str, names: Sequence[str], dialect: Dialect) -> int:
    """The place of the one column of this name."""
    found = _named(typed, names, dialect)
    if len(found) > 1:
        raise UsageError(
            f"{option(flag)} {shown(typed)} names {len(found)} columns: rename one with AS."
        )
    if not found:
        repeatable = "," in typed and flag in ("--by", "--key", "--cover")
        several = f" For several, repeat {option(flag)}." if repeatable else ""
        choices = choose_from("" if "," in typed else typed, names)
        raise UsageError(f"{option(flag)} {shown(typed)} is no column.{choices}{several}")
    return found[0]


def places_to_write(request: Request, names: Sequence[str], dialect: Dialect) -> list[int]:
    """What `columns` and `exclude` leave of the names, of which a weight column is the last."""

    def places(flag: str, option: str) -> list[int]:
        lists = request.column_choice.get(option, ())
        return [place for typed in lists for place in _listed(flag, typed, names, dialect)]

    chosen = places("--columns", "columns") or range(len(names))
    weight = [len(names) - 1] if request.weight_column else []
    excluded = set(places("--exclude", "exclude"))
    kept = [place for place in dict.fromkeys([*chosen, *weight]) if place not in excluded]
    if names and not kept:
        raise UsageError(f"{option('--exclude')} leaves no column. Narrow it.")
    return kept


def _listed(flag: str, typed: str, names: Sequence[str], dialect: Dialect) -> list[int]:
    """Names and patterns between commas, unless the whole text is a column's name."""
    if whole := _named(typed, names, dialect):
        return whole
    places = []
    for item in [item.strip() for item in typed.split(",") if item.strip()] or [typed]:
        pattern = item.lower().replace("[", "[[]")
        found = _named(item, names, dialect) or [
            place for place, name in enumerate(names) if fnmatchcase(name.lower(), pattern)
        ]
        if not found:
            raise UsageError(
                f"{option(flag)} {shown(item)} matches no column.{choose_from(item, names)}"
            )
        places += found
    return places


def _named(typed: str, names: Sequence[str], dialect: Dialect) -> list[int]:
    """The places of the columns of exactly this name, or else as the engine would read it."""
    found = [index for index, name in enumerate(names) if name == typed]
    if not found and len(parts := parse_name(typed) or []) == 1:
        meant = dialect.name_key(parts[0].text if parts[0].quoted else dialect.fold(parts[0].text))
        found = [index for index, name in enumerate(names) if dialect.name_key(name) == meant]
    return found
