"""Which masked values identify someone, and in which forms each is looked for."""

import hashlib
import ipaddress
import re
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from enum import IntEnum
from typing import NamedTuple

from dbsample.masking.leaks import ordinary, spelling
from dbsample.masking.leaks.readings import passage_keys
from dbsample.masking.leaks.vocabulary import Vocabulary
from dbsample.masking.patterns import EMAIL
from dbsample.options.mask_rules import BETTER

OPENING = 32  # words by which a longer text is found
NAMES = ("person", "given_name", "surname")
# Many people share such a value, so that a copy of it tells nothing of one.
SHARED = frozenset({"town", "postcode", "shift", "amount", "location", "category"})

_LONGEST_LOOK = 600  # characters of a value that give its opening
_LEAST_PROSE = 40
_DIGESTS = {32: "md5", 40: "sha1", 64: "sha256", 128: "sha512"}
_NUMBER = re.compile(r"\+?[0-9 ()./-]{7,30}")
# A date, or a Unix time of this century.
_DATE = re.compile(r"1\d{9}(?:\d{3})?|\d{4}([-/.]?)[01]\d\1[0-3]\d|\d\d?([-/.])\d\d?\2\d{4}")
_EXTENSION = re.compile(r"(?i)\s*(?:x|ext\.?|#)\s*\d{1,6}$")
_RANDOM = re.compile(r"(?:.*?(?:[a-z][A-Z0-9]|[0-9][A-Za-z])){5}")
_UUID = re.compile(r"(?i)[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_OF_TWO_WORDS = re.compile(r"[^\W\d_]{3,}[._][^\W\d_]{3,}\d*@")
_PLACEHOLDERS = "1234567890 9876543210 2147483647 4294967295"
_STEM = re.compile(r"(?:y|es?|s|e[dr]|ing|(?<=l)l)$")
_TITLES = frozenset({"mr", "mrs", "ms", "miss", "dr", "prof", "jr", "sr", "ii", "iii", "md", "phd"})


class Rarity(IntEnum):
    ORDINARY = 0  # a word or a first name; it counts only in a column that holds such copies
    COMMON = 1  # a name or a login that many have; it counts unless it is part of another name
    RARE = 2  # one word that no list has
    SURE = 3


class Masked(NamedTuple):
    """A value that a rule replaced."""

    text: str
    mask: str | None  # None if it has none of its own, as after the rule null
    rule: str  # that says what the value is
    source: Hashable


class Original(NamedTuple):
    """One form of a masked value, and the same form of its mask."""

    text: str
    mask: str
    rule: str
    source: Hashable
    rarity: Rarity = Rarity.SURE


Index = dict[str, tuple[Original, ...]]  # by their words, or by the keys of their numbers


def kind_of(rule: object) -> str:
    """The newest name of a rule, or "text" for one that says nothing of its values."""
    is_mute = not isinstance(rule, str) or rule in ("null", "scramble") or rule[:6] == "const:"
    return "text" if is_mute else BETTER.get(str(rule), str(rule))


def indexed(
    values: Iterable[Masked], vocabulary: Vocabulary, mask_of: Callable[[str, str], str]
) -> Index:
    """The forms of the values that could be in a text with this vocabulary.

    `mask_of` takes a rule and a text.
    """
    index: Index = {}
    digests = [name for length, name in _DIGESTS.items() if length in vocabulary.lengths]
    for value in values:
        if is_prose(value.text, value.rule) and not any(
            vocabulary.has([key]) for key in keys_of_prose(value.text)
        ):
            continue
        for form, rule, shape in _forms(value.text, value.rule, digests):
            if rule in ("telephone", "number"):
                parts = [spelling.number_key(spelling.digits_of(form))]
            else:
                parts = spelling.words(form[:_LONGEST_LOOK])  # whose last may have been cut
                parts = parts[: min(OPENING, len(parts) - (len(form) > _LONGEST_LOOK))]
            if not (parts and parts[0] and vocabulary.has(parts)):
                continue
            earlier = index.get(key := " ".join(parts), ())
            if any(each.source == value.source and each.text == form for each in earlier):
                continue
            if value.rule != rule and rule in NAMES[1:] and _is_a_firms(value.text):
                continue
            if len(earlier) < 8 and (rarity := _rarity(form, rule, parts)) is not None:
                mask = shape(value.mask or mask_of(_rule_for(value, rule), value.text))
                if mask and spelling.folded(mask) != spelling.folded(form):
                    index[key] = (*earlier, Original(form, mask, rule, value.source, rarity))
    return index


def is_prose(text: str, rule: str) -> bool:
    has_words = text.count(" ") > 3 or (len(text) >= _LEAST_PROSE and spelling.is_unspaced(text))
    return rule == "text" and has_words and not _NUMBER.fullmatch(text)


def keys_of_prose(text: str) -> set[str]:
    return (
        passage_keys(spelling.encoded(text[:_LONGEST_LOOK])) if len(text) >= _LEAST_PROSE else set()
    )


def _rule_for(value: Masked, rule: str) -> str:
    if value.rule != "text" or rule in (*NAMES, "stem"):
        return "person" if value.rule == "text" else value.rule
    return {"digest": "mailbox", "local part": "mailbox", "number": "id"}.get(rule, rule)


Form = tuple[str, str, Callable[[str], str]]  # a text, what it is, and what makes it of a value


def _forms(text: str, rule: str, digests: list[str]) -> Iterator[Form]:
    text = text.strip()
    if "@" in text and EMAIL.fullmatch(text):
        yield text, "mailbox", str.strip
        if _OF_TWO_WORDS.match(text):
            yield _local_part(text), "local part", _local_part
        for name in digests:
            for case in (str.lower,) if text.islower() else (str.lower, str):
                digest = _digester(name, case)
                yield digest(text), "digest", digest
    elif rule == "mailbox":  # What stands there in place of an address may be a login.
        yield text, "login" if " " not in text else "text", str.strip
    elif rule == "ip":
        if _is_public(text):
            yield text.partition("/")[0], "ip", lambda mask: mask.partition("/")[0]
            yield _ip_as("{:08X}")(text), "ip", _ip_as("{:08X}")
            yield _ip_as("{}")(text), "number", _ip_as("{}")
    elif _NUMBER.fullmatch(number := _EXTENSION.sub("", text) if rule == "telephone" else text):
        if rule == "telephone":
            yield number, rule, lambda mask: _EXTENSION.sub("", mask)
            if number != text:
                yield text, rule, str.strip
        elif (rule == "national_id" or not _DATE.fullmatch(text)) and (
            rule != "text" or text.count(".") != 1
        ):
            yield text, "number", str.strip
    elif rule in NAMES or (rule == "text" and _looks_like_a_name(text)):
        yield from _forms_of_a_name(text, "person" if rule == "text" else rule)
    elif len(text) == 36 and _UUID.fullmatch(text):
        yield text, "uuid", str.strip
        yield text.replace("-", ""), "uuid", lambda mask: mask.replace("-", "")
    elif rule in ("iban", "national_id"):
        for shape in (str.strip, _compact, _in_fours):
            yield shape(text), rule, shape
    elif rule == "street":
        yield text, rule, str.strip
        if (street := _first_line(text)) != text:
            yield street, rule, _first_line
    elif rule != "text" or len(text) >= _LEAST_PROSE or (len(text) >= 16 and " " not in text):
        yield text, rule, str.strip


def _forms_of_a_name(text: str, rule: str) -> Iterator[Form]:
    yield text, rule, str.strip
    if _STEM.search(text) and rule != "given_name":
        yield _stem((_parts(text) or [text])[-1]), "stem", lambda mask: _stem(_pair("{1}")(mask))
    if rule != "person" or len(parts := _parts(text)) < 2:
        return
    first, last = parts[0], parts[-1]
    if len(parts) > 2 or f"{first} {last}" != text:
        yield f"{first} {last}", rule, _pair("{0} {1}")
    yield f"{last} {first}", rule, _pair("{1} {0}")
    yield f"{first}{last}", rule, _pair("{0}{1}")
    if len(parts) <= 3:
        yield first, "given_name", _pair("{0}")
        yield last, "surname", _pair("{1}")


def _stem(word: str) -> str:
    """As an English search vector has the word."""
    return _STEM.sub(lambda ending: "i" if ending[0] == "y" else "", word.lower())


def _parts(name: str) -> list[str]:
    """The parts of a name without its titles, the given name first."""
    family, comma, given = name.partition(",")
    parts = (f"{given} {family}" if comma else name).split()
    return [part for part in parts if part.lower().strip(".") not in _TITLES] or parts


def _pair(layout: str) -> Callable[[str], str]:
    return lambda mask: layout.format((parts := _parts(mask) or [mask])[0], parts[-1])


def _digester(name: str, case: Callable[[str], str]) -> Callable[[str], str]:
    def digest(text: str) -> str:
        data = case(text.strip()).encode(errors="replace")
        return hashlib.new(name, data, usedforsecurity=False).hexdigest()

    return digest


def _local_part(address: str) -> str:
    return address.strip().partition("@")[0]


def _compact(text: str) -> str:
    return re.sub(r"[ .-]", "", text)


def _in_fours(text: str) -> str:
    return " ".join(re.findall(".{1,4}", _compact(text)))


def _first_line(text: str) -> str:
    return re.split("[,\n]", text.strip())[0]


def _ip_as(layout: str) -> Callable[[str], str]:
    def written(text: str) -> str:
        with suppress(ValueError):
            return layout.format(int(ipaddress.ip_interface(text.strip()).ip))
        return layout.format(0)

    return written


def _is_public(text: str) -> bool:
    with suppress(ValueError):
        address = ipaddress.ip_interface(text).ip
        is_local = text.startswith(("10.", "192.168.", "172.1")) or address.is_link_local
        return not (address.is_loopback or address.is_unspecified or is_local)
    return False


def _looks_like_a_name(text: str) -> bool:
    if not (len(text) < 60 and 0 < text.count(" ") < 4 and text.istitle()):
        return False
    first = spelling.folded(text.partition(" ")[0])
    return ordinary.is_given_name(first) and not ordinary.is_word(first)


def _is_a_firms(name: str) -> bool:
    """A column of people may have a firm or a band in it, whose words say nothing alone."""
    first = spelling.folded(_parts(name)[0])
    is_a_word = ordinary.is_word(first) or ordinary.is_in_the_dictionary(first)
    return is_a_word and not ordinary.is_given_name(first)


def _rarity(text: str, rule: str, parts: list[str]) -> Rarity | None:
    """None if the text identifies nobody."""
    if rule in ("telephone", "number"):
        digits = spelling.digits_of(text).lstrip("0")
        return Rarity.SURE if len(set(digits)) > 2 and digits not in _PLACEHOLDERS else None
    if rule in (*NAMES, "login", "stem", "local part"):
        return _rarity_of_a_name("login" if rule == "local part" else rule, parts)
    if rule in ("mailbox", "digest", "ip"):
        return Rarity.SURE
    return Rarity.SURE if _identifies(text, rule, parts) else None


def _identifies(text: str, rule: str, parts: list[str]) -> bool:
    has_digits = any(map(str.isdigit, text[:_LONGEST_LOOK]))
    if rule == "uuid":
        return len(set(text)) > 6
    if rule == "street":  # Neither "Main Street" nor "Flat 2" is one place.
        if not has_digits:
            is_named = not all(map(ordinary.is_in_the_dictionary, parts))
            return len(parts) > 1 and len(text) >= 12 and is_named
        return len(parts) > 2 or (len(parts) > 1 and len(text) >= 12)
    if rule == "url":  # with no path, it may be the application's own
        return len(text.split("/", 3)[-1]) >= 6 and text.count("/") >= 3
    if rule == "company":
        return len(parts) > 1 and not all(map(ordinary.is_word, parts))
    if rule == "text":
        is_random = " " not in text and bool(_RANDOM.match(text[:_LONGEST_LOOK]))
        return is_random or (len(parts) >= 6 and is_prose(text, rule))
    return (len(text) >= 8 and not all(p.isdigit() or ordinary.is_word(p) for p in parts)) or (
        len(text) >= 8 and sum(map(str.isdigit, text)) >= 6 and len(set(text)) > 4
    )


def _rarity_of_a_name(rule: str, parts: list[str]) -> Rarity:
    letters = [part for part in parts if not part.isdigit()]
    if spelling.is_unspaced(parts[0]):
        if len(parts) < 2 or ordinary.UNSPACED_ROLES.search("".join(parts)):
            return Rarity.ORDINARY
        if len(parts) == 2:  # Two signs are as likely to be a word.
            return Rarity.COMMON if rule in ("person", "login") else Rarity.ORDINARY
        return Rarity.SURE if rule in ("person", "login") else Rarity.RARE
    if ordinary.ROLES.issuperset(letters) or len("".join(parts)) < 4:
        return Rarity.ORDINARY
    if rule == "person" and sum(len(part) > 1 for part in letters) > 1:
        return Rarity.COMMON if all(map(ordinary.is_word, letters)) else Rarity.SURE
    if rule == "login" and len(parts) > 1:
        is_plain = all(map(ordinary.is_word, letters)) and not ordinary.is_given_name(parts[0])
        return Rarity.ORDINARY if is_plain else Rarity.RARE
    word = max(letters, key=len)
    if len(word) < 4 or ordinary.is_word(word):
        return Rarity.ORDINARY
    if ordinary.is_common_name(word):
        is_everyones = rule == "given_name" and ordinary.is_in_the_dictionary(word)
        return Rarity.ORDINARY if is_everyones else Rarity.COMMON
    return Rarity.ORDINARY if ordinary.is_in_the_dictionary(word) else Rarity.RARE
