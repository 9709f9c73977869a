"""Collations that only one of MySQL and MariaDB has, and their nearest in the other."""

import re
from collections.abc import Callable

_NEAREST = {
    r"(0900|nopad)_bin": ["nopad_bin", "0900_bin", "bin"],
    r"_cs(_ks)?": ["uca1400_nopad_as_cs", "0900_as_cs", "nopad_bin", "bin"],
    r"_as_ci": ["uca1400_nopad_as_ci", "0900_as_ci", "nopad_bin", "bin"],
    r"_ci": ["uca1400_nopad_ai_ci", "0900_ai_ci", "unicode_520_nopad_ci", "unicode_520_ci"],
}


def nearest_collation(name: str, exists: Callable[[str], bool]) -> str | None:
    """A collation that is as sensitive to case and accents and, if possible, trailing spaces."""
    charset = name.partition("_")[0]
    for ending, others in _NEAREST.items():
        if re.search(f"{ending}$", name):
            return next(filter(exists, (f"{charset}_{other}" for other in others)), None)
    return None
