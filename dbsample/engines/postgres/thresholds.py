"""Queries whose filter tightens while their cursor is read.

The filter compares each row with a transaction-local setting, which the client changes between
fetches. It drops only rows that could no longer enter, so the client's reservoir still decides,
and the sample does not depend on when the setting changed.
"""

import re
from collections.abc import Sequence
from itertools import islice
from math import exp, inf

from dbsample.data.types import Native
from dbsample.engines.base.capabilities import (
    Ranking,
    Thresholds,
)
from dbsample.engines.postgres.dialect import PostgresDialect

SETTING = "dbsample.limits"

_CURRENT = f"pg_catalog.current_setting('{SETTING}')"
_HEARTBEAT = 1 / 4096  # the share of rows that pass regardless, so that no FETCH runs for long
# With groups, the setting is a run of: OPEN, the values with PART between them, CLOSE, a factor.
_OPEN, _PART, _CLOSE, _NULL = "\x1f", "\x1d", "\x1e", "\x1c"
_MARK = re.compile(f"[{_OPEN}{_PART}{_CLOSE}{_NULL}]")
_FACTOR_WIDTH = len("1.2e+345")
# The setting is searched for each row, which is not worth it for a few of very many groups.
_LONGEST_SETTING, _MANY_GROUPS, _FEW_GROUPS = 4000, 2000, 4


class ThresholdFilter:
    def __init__(
        self,
        dialect: PostgresDialect,
        sql: str,
        natives: Sequence[Native | None],
        ranking: Ranking,
    ) -> None:
        self._dialect = dialect
        self._rows = dialect.renamed_sql(sql, len(natives))
        self._natives = natives
        self._ranking = ranking

    def priorities_sql(self) -> str:
        """The query's columns, and then the priority.

        With a uniform u, the priority is u, or for a weight w it is ln(-ln(1 - u) / w), which is at
        least ln(u / w). So a row with u * factor > w cannot enter, and needs no logarithm.
        """
        dialect, ranking = self._dialect, self._ranking
        drawn, priority, test = f"{dialect.random_sql} AS u", "u", "<= 1"
        if ranking.weight is not None:
            drawn += f", {dialect.double_sql(f'c{ranking.weight}')} AS w"
            priority, test = dialect.priority_sql("1 - u", "w"), "<= w OR w < 0"
        factor = f"{_CURRENT}::float8"
        if ranking.by:
            values = map(self._value, ranking.by)
            entry = f"""'{_OPEN}' || {f" || '{_PART}' || ".join(values)} || '{_CLOSE}'"""
            found = f"left(split_part({_CURRENT}, {entry}, 2), {_FACTOR_WIDTH})"
            factor = f"coalesce(nullif({found}, '')::float8, 0)"
        columns = "".join(f"c{index}, " for index in range(len(self._natives)))
        return (
            f"SELECT {columns}{priority} FROM (SELECT q.*, {drawn} FROM {self._rows} OFFSET 0) a "
            f"WHERE u * {factor} {test} OR u < {_HEARTBEAT}"
        )

    def setting(self, limits: Thresholds) -> str:
        """The setting's text. It covers the groups that filled first, which are likely the
        largest."""
        full = list(islice(limits, _MANY_GROUPS))
        if not self._ranking.by:
            return self._factor(full[0][1] if full else inf)
        text = ""
        for values, limit in full[: _FEW_GROUPS if len(full) == _MANY_GROUPS else None]:
            if not any(value and _MARK.search(value) for value in values):
                key = _PART.join(_NULL if value is None else value for value in values)
                if len(text) + len(key) <= _LONGEST_SETTING:
                    text += f"{_OPEN}{key}{_CLOSE}{self._factor(limit)}"
        return text

    def keys_sql(self) -> str:
        texts = [self._text(index) for index in self._ranking.key]
        hash = self._dialect.md5_sql(f"{self._ranking.seed}:", texts)
        # OFFSET keeps the filter out of the query, where a sort would apply it before it tightens.
        return (
            f"SELECT * FROM (SELECT * FROM {self._rows} OFFSET 0) a "
            f"WHERE {hash} <= {_CURRENT} OR random() < {_HEARTBEAT}"
        )

    def _factor(self, limit: float) -> str:
        """A threshold as a factor, rounded down. It is short, as it is parsed for each row."""
        weighted = self._ranking.weight is not None
        factor = exp(min(-limit, 700)) if weighted else 1 / max(limit, 1e-300)
        return (f"{factor * 0.94:.1e}" if factor > 1e-280 else "0").ljust(_FACTOR_WIDTH)

    def _value(self, index: int) -> str:
        """A group's value as the setting spells it.

        A value that equals the marker for NULL is doubled, so it matches no entry and always
        passes.
        """
        marks = f"repeat('{_NULL}', 2 - num_nulls(c{index}))"
        return f"coalesce(nullif({self._text(index)}, '{_NULL}'), {marks})"

    def _text(self, index: int) -> str:
        return self._dialect.exact_text_sql(f"c{index}", self._natives[index])
