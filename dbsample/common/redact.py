"""Keeping passwords out of everything that is shown or stored."""

import re
from collections.abc import Iterable

MASK = "***"

_IN_URL = re.compile(r"(://[^\s:/@]*:)\S*@")
_IN_OPTION = re.compile(
    r"""\b((?:ssl)?password|passwd|pwd)=(?:'(?:[^'\\]|\\.)*'|\{[^}]*\}|[^\s'"]+)""", re.IGNORECASE
)


def redact(text: str, secrets: Iterable[str] = ()) -> str:
    """Mask the given secrets, and whatever is written like a password in an address."""
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        # Whole words only, or the password "a" would shred the message and so reveal itself.
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", MASK, text)
    return _IN_OPTION.sub(rf"\1={MASK}", _IN_URL.sub(rf"\1{MASK}@", text))
