"""TLS for MySQL. The context is made here, as PyMySQL verifies less than its options suggest."""

import os
import ssl
from collections.abc import Mapping
from enum import IntEnum

from dbsample.common.url import Url
from dbsample.engines.base.url_options import SWITCH, bad_option, choice, option_key


class Mode(IntEnum):
    """The values of MySQL's `ssl-mode`."""

    DISABLED = 0
    PREFERRED = 1
    REQUIRED = 2
    VERIFY_CA = 3
    VERIFY_IDENTITY = 4


Range = tuple[Mode, Mode]  # the weakest and the strongest mode that an option allows

_OFF: Range = (Mode.DISABLED, Mode.DISABLED)
_ANY: Range = (Mode.DISABLED, Mode.VERIFY_IDENTITY)
_UNVERIFIED: Range = (Mode.DISABLED, Mode.REQUIRED)
_ENCRYPTED: Range = (Mode.REQUIRED, Mode.VERIFY_IDENTITY)
_SIGNED: Range = (Mode.VERIFY_CA, Mode.VERIFY_IDENTITY)
_NAMED: Range = (Mode.VERIFY_IDENTITY, Mode.VERIFY_IDENTITY)


def _switch(on: Range, off: Range) -> dict[str, Range]:
    return {text: on if meaning else off for text, meaning in SWITCH.items()}


_NAME_CHECK = _switch(_NAMED, (Mode.DISABLED, Mode.VERIFY_CA))
_SETTINGS: dict[str, dict[str, Range]] = {
    "sslmode": {
        "DISABLED": _OFF,
        "PREFERRED": _ANY,
        "REQUIRED": _ENCRYPTED,
        "VERIFY_CA": _SIGNED,
        "VERIFY_IDENTITY": _NAMED,
        "disable": _OFF,
        "prefer": _ANY,
        "require": _ENCRYPTED,
        "trust": _ENCRYPTED,
        "verify-full": _NAMED,
    },
    "ssl": _switch(_ENCRYPTED, _OFF)
    | {'{"rejectUnauthorized":true}': _NAMED, '{"rejectUnauthorized":false}': _ENCRYPTED},
    "tls": _switch(_NAMED, _OFF) | {"skip-verify": _ENCRYPTED, "preferred": _ANY},
    "usessl": _switch(_ENCRYPTED, _OFF),
    "requiressl": _switch(_ENCRYPTED, _ANY),
    "ssldisabled": _switch(_OFF, _ANY),
    "skipssl": _switch(_OFF, _ANY),
    "sslverifycert": _switch(_SIGNED, _UNVERIFIED) | {"required": _SIGNED, "none": _UNVERIFIED},
    "verifyservercertificate": _switch(_SIGNED, _UNVERIFIED),
    "trustservercertificate": _switch(_UNVERIFIED, _ANY),
    "sslverifyidentity": _NAME_CHECK,
    "sslcheckhostname": _NAME_CHECK,
    "sslverifyservercert": _NAME_CHECK,
    "sslaccept": {"strict": _NAMED, "accept_invalid_certs": (Mode.REQUIRED, Mode.REQUIRED)},
}
_AUTHORITIES = ("sslca", "sslrootcert", "serversslcert")
_MATERIAL = (*_AUTHORITIES, "sslcapath", "sslcert", "sslkey", "sslkeypassword", "sslcipher")
TLS_OPTIONS = frozenset([*_SETTINGS, *_MATERIAL])


def with_stored(url: Url, given: Mapping[str, str], stored: Mapping[str, str]) -> dict[str, str]:
    """The URL's options decide how much is verified. An option file fills in the files for that."""
    if not given:
        return dict(stored)
    mode, named = tls_of(url, given)[0], {option_key(name) for name in given}
    groups = [("sslcert", "sslkey", "sslkeypassword"), ("sslcipher",)]
    if mode >= Mode.VERIFY_CA or named <= {*_MATERIAL}:
        groups.append((*_AUTHORITIES, "sslcapath"))
    wanted = [key for group in groups if named.isdisjoint(group) for key in group]
    filled = {key: stored[key] for key in wanted if key in stored and mode >= Mode.REQUIRED}
    return {**filled, **given}


def tls_of(url: Url, options: Mapping[str, str]) -> tuple[Mode, ssl.SSLContext]:
    """The strongest mode that the options ask for, and a context that enforces it."""
    files = {key: v for name, v in options.items() if (key := option_key(name)) in _MATERIAL and v}
    if "sslaccept" in options and "sslcert" in files and "sslkey" not in files:
        files.setdefault("sslca", files.pop("sslcert"))  # Prisma's name for the authority
    authority = next((files[key] for key in _AUTHORITIES if key in files), None)
    ranges = {
        name: choice(url, name, value or "true", _SETTINGS[key])
        if (key := option_key(name)) in _SETTINGS
        else _ENCRYPTED
        for name, value in options.items()
        if value or option_key(name) in _SETTINGS
    }
    weakest, strongest = _ANY
    if ranges:
        asking = max(ranges, key=lambda name: ranges[name][0])
        limiting = min(ranges, key=lambda name: ranges[name][1])
        weakest, strongest = ranges[asking][0], ranges[limiting][1]
        if weakest > strongest:
            raise bad_option(url, f"{asking} asks for what {limiting} turns off: drop one.")
    implied = Mode.VERIFY_CA if authority or "sslcapath" in files else Mode.PREFERRED
    mode = max(weakest, min(implied, strongest))
    return mode, _context(url, mode, authority, files)


def _context(url: Url, mode: Mode, authority: str | None, files: dict[str, str]) -> ssl.SSLContext:
    # Not `create_default_context`, whose strict checks refuse the certificates that MySQL makes.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = mode is Mode.VERIFY_IDENTITY
    context.verify_mode = ssl.CERT_REQUIRED if mode >= Mode.VERIFY_CA else ssl.CERT_NONE
    named = [authority, *map(files.get, ["sslcapath", "sslcert", "sslkey"])]
    ca, folder, certificate, key = (path and os.path.expanduser(path) for path in named)
    try:
        if ca or folder:
            reading = f"the authority {ca or folder}"
            context.load_verify_locations(ca, folder)
        elif mode >= Mode.VERIFY_CA:
            reading = "the system's authorities"
            context.load_default_certs()
        if certificate:
            reading = f"the certificate {certificate} with its key"
            context.load_cert_chain(certificate, key, files.get("sslkeypassword", ""))
        if "sslcipher" in files:
            reading = "ssl_cipher"
            context.set_ciphers(files["sslcipher"])
    except (OSError, ValueError) as error:
        raise bad_option(url, f"{reading} cannot be used: {error}. Check it.") from None
    return context
