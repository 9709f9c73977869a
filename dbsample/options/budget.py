"""The syntax of `--budget`."""

import re
from typing import NamedTuple

from dbsample.common.errors import UsageError, shown
from dbsample.common.messages import option

_SIZE = re.compile(r"\s*(\d{1,20}(?:\.\d{1,20})?)\s*(%|b|[kmgt]i?b?)?\s*", re.IGNORECASE)
_PREFIXES = "bkmgt"


class Budget(NamedTuple):
    amount: float
    is_a_share: bool

    def of(self, total: float) -> float:
        """In bytes, for a database of this size."""
        return self.amount * total if self.is_a_share else self.amount


def budget_of(given: object) -> Budget:
    """The library also takes a number of bytes. A bare number as text is more likely a slip."""
    if type(given) is int and given > 0:
        return Budget(given, is_a_share=False)
    if isinstance(given, str) and (match := _SIZE.fullmatch(given)) and match[2]:
        number, unit = float(match[1]), match[2].lower()
        if unit == "%" and 0 < number <= 100:
            return Budget(number / 100, is_a_share=True)
        if unit != "%" and number > 0:
            base = 1024 if "i" in unit else 1000
            return Budget(number * base ** _PREFIXES.index(unit[0]), is_a_share=False)
    raise UsageError(
        f"{option('--budget')} cannot be {shown(given)}: give a size, as in 200MB or 1.5GB, or a "
        "share of the database up to 100%."
    )
