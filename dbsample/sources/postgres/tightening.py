"""Queries whose filter tightens while their cursor is read.

The filter compares each row's priority with a transaction-local setting, which the client lowers
between fetches. It drops only rows that could no longer enter, so the client's reservoir still
decides, and the sample does not depend on when the setting changed.
"""

from collections.abc import Iterable, Sequence
from math import inf

from dbsample.dialects.postgres import PostgresDialect
from dbsample.sources.base import Ranking

SETTING = "dbsample.limits"

_CURRENT = f"pg_catalog.current_setting('{SETTING}')"
# One row in so many passes regardless, so that no FETCH runs for long.
_PULSE = 1 / 4096
# With groups, the setting is a run of: OPEN, the values with PART between them, CLOSE, the limit.
_OPEN, _PART, _CLOSE = "\x1f", "\x1d", "\x1e"
_LONGEST_SETTING = 2000  # it is copied and searched for each row


def priorities_sql(dialect: PostgresDialect, sql: str, width: int, ranking: Ranking) -> str:
    """The query's columns, and then the priority."""
    inner, priority, limit = f"{dialect.random_sql} AS u", "u", f"{_CURRENT}::float8"
    if ranking.weight is not None:
        inner += f", {dialect.double_sql(f'c{ranking.weight}')} AS w"
        priority = dialect.priority_sql("u", "w")
    if ranking.by:
        parts = f", '{_PART}', ".join(f"num_nulls(c{index}), c{index}" for index in ranking.by)
        entry = f"""concat('{_OPEN}', {parts}, '{_CLOSE}') COLLATE "C\""""
        found = f"split_part(split_part({_CURRENT}, {entry}, 2), '{_OPEN}', 1)"
        limit = f"coalesce(nullif({found}, '')::float8, 'Infinity')"
    return (
        f"SELECT {''.join(f'c{index}, ' for index in range(width))}{priority} "
        f"FROM (SELECT q.*, {inner} FROM {dialect.renamed_sql(sql, width)} OFFSET 0) a "
        f"WHERE {priority} <= {limit} OR u < {_PULSE}"
    )


def limits_text(limits: Iterable[tuple[Sequence[str | None], float]], *, grouped: bool) -> str:
    """The setting for the groups that filled first, which are likely the largest."""
    if not grouped:
        return repr(next((limit for _, limit in limits), inf))
    text = ""
    for values, limit in limits:
        key = _PART.join("1" if value is None else f"0{value}" for value in values)
        if len(text) + len(key) > _LONGEST_SETTING:
            break
        if not any(mark in (value or "") for value in values for mark in (_OPEN, _PART, _CLOSE)):
            text += f"{_OPEN}{key}{_CLOSE}{limit!r}"
    return text


def keys_sql(dialect: PostgresDialect, sql: str, width: int, ranking: Ranking) -> str:
    texts = [dialect.text_sql(f"c{index}") for index in ranking.key]
    hash = dialect.md5_sql(f"{ranking.seed}:", texts)
    # OFFSET keeps the filter out of the query, where a sort would apply it before it tightens.
    return (
        f"SELECT * FROM (SELECT * FROM {dialect.renamed_sql(sql, width)} OFFSET 0) a "
        f"WHERE {hash} <= {_CURRENT} OR random() < {_PULSE}"
    )
