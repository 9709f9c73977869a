"""The parts of `--split`."""

import re
from collections.abc import Mapping
from decimal import Decimal

from dbsample.common.errors import UsageError, shown
from dbsample.common.messages import option

_MAX_PARTS = 100
_EXAMPLE = "as in train=80,test=20"


def shares_of(given: object, rows: int | None) -> dict[str, Decimal]:
    """Percentages, fractions, or numbers that add up to `rows`."""
    if isinstance(given, str):
        pairs = [tuple(map(str.strip, pair.partition("=")[::2])) for pair in given.split(",")]
    elif isinstance(given, Mapping):
        pairs = [(str(name), str(share)) for name, share in given.items()]
    else:
        raise UsageError(f"{option('--split')} needs names and shares, {_EXAMPLE}.")
    if not 2 <= len(pairs) <= _MAX_PARTS:
        raise UsageError(f"{option('--split')} needs from 2 to {_MAX_PARTS} parts, {_EXAMPLE}.")
    shares = {}
    for name, share in pairs:
        if not re.fullmatch(r"\w{1,30}", name):
            raise UsageError(
                f"{option('--split')}: {shown(name)} is no name for a part. Use up to 30 letters, "
                "digits or _."
            )
        if not re.fullmatch(r"(?=.*[1-9])[0-9]{0,12}\.?[0-9]{1,20}%?", share):
            raise UsageError(f"{option('--split')}: {name} needs a share above 0, {_EXAMPLE}.")
        shares[name] = Decimal(share.removesuffix("%"))
    if len({name.lower() for name in shares}) < len(pairs):
        raise UsageError(f"{option('--split')} names a part twice: rename one.")
    total = sum(shares.values(), Decimal(0))
    if total != rows and not any(abs(total / whole - 1) < Decimal("1e-9") for whole in (100, 1)):
        raise UsageError(
            f"the shares of {option('--split')} add up to {total}. Make them add up to 100."
        )
    return shares


def as_text(shares: Mapping[str, Decimal]) -> str:
    return ",".join(f"{name}={share:f}" for name, share in shares.items())
