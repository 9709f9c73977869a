"""The pattern for each kind of personal part, with the clue that `patterns` looks for first."""

import ipaddress
import re
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from dbsample.masking import id_numbers, person_names
from dbsample.masking.vocabulary import listed_words

EMAIL = re.compile(
    r"(?<![\w.%+-])[\w.%+-]{1,64}@[\w-]{1,63}(?:\.[\w-]{1,63}){0,8}\.[^\W\d_]{2,24}\b"
)

_CAPITAL = "A-Z\u00c0-\u00de\u0100-\u017d\u0386-\u03a9\u0400-\u042f"
_WORD = rf"[{_CAPITAL}][^\W\d_A-Z]{{1,24}}+"
# Chinese and Japanese have no spaces, so only Latin letters join what stands next to them.
_JOINED, _AFTER = r"A-Za-z0-9_.+#-", r"(?![A-Za-z\d_]|[-.,:]\d)"
_RANDOM = r"(?=[\w-]{0,40}\d|[\w-]{0,40}[a-z][A-Z])"
_PASSWORDS = "password passwd passwort passphrase kennwort pwd pw"
_SECRET_WORDS = f"{_PASSWORDS} secret token apikey api_key api-key access_key"
_IN_A_URL = "key sig signature auth code pass session sessionid sid jwt hash credential"
_QUOTED_KEYS = {
    "given_name": "first_name firstname",
    "surname": "last_name lastname surname",
    "person": "full_name fullname",
    "login": "username login",
    "address": "street 'address",
}
_NOT_A_SECRET = re.compile(r"(?i)[$%{<*\[].*|true|false|null|none|required|x+|.*\(")
_DATE = re.compile(r"\d\d?([./-])\d\d?\1\d\d(?:\d\d)?(?: |$)")
_IMAGE_SIZE = re.compile(r"@\dx\.(?:png|jpe?g|gif|webp|svg)$")


class _Finder(NamedTuple):
    rule: str
    clue: str
    pattern: re.Pattern[str]  # its last group, if it has one, is the part to mask
    check: Callable[[str], object] = bool


def _from(first: str, pattern: str, not_after: str = "\0") -> re.Pattern[str]:
    """A pattern that is tried only at the `first` characters, which `re` looks for quickly."""
    return re.compile(rf"[{first}](?<![{not_after}].)(?<=(?=({pattern})).)")


def _after(words: str, gap: str = ".") -> str:
    return "(?i:" + "|".join(rf"(?<={word}{gap})" for word in words.split()) + ")"


@cache
def finders() -> list[_Finder]:
    return [*_secrets(), *_numbers(), *_contacts()]


def _secrets() -> Iterator[_Finder]:
    encoded = r"[A-Za-z0-9+/]{16,}+(?:\r?\n[A-Za-z0-9+/]{60,}+)*+={0,2}"
    files = (
        rf"(?:data:(?!text/|\w+/(?:json|xml))[\w/.+;=-]{{0,80}};base64,{encoded}"
        rf"|(?:JVBERi|iVBORw0KG|/9j/[24]|R0lGOD[dl]|UEsDB|UklGR|0M8R4KG|SUkqA){encoded})"
    )
    yield _Finder("file", "long word", _from("dJi/RU0S", files, r"\w/+"))
    hashes = (
        r"\$(?:2[abxy]?|argon2\w{1,2}|scrypt|pbkdf2[\w-]{0,9}|apr1|[PHS156y7])\$[\w$./+=,-]{20,300}"
        r"|(?:pbkdf2_\w{1,9}|scrypt|argon2|bcrypt(?:_sha256)?)\$[\w$./+=,-]{10,300}"
        r"|:?(?:pbkdf2|scrypt):[\w$:./+=]{30,300}|SCRAM-SHA-256\$[\w$:/+=]{30,300}"
        r"|\{(?:S?SHA\d{0,3}|S?MD5|CRYPT)\}[\w$./+=]{13,300}|(?<!\S)\*[0-9A-F]{40}\b"
    )
    yield _Finder("password", "long word", _from(r"$psab:S{*", hashes, "A-Za-z0-9"))
    tokens = (
        r"(?:eyJ[\w-]{10,4000}+\.[\w-]{10,}+(?:\.[\w-]++){0,3}|A[KS]IA[A-Z0-9]{16}"
        r"|AIza[\w-]{30,}|SG\.[\w.-]{40,}|ya29\.[\w.-]{20,}"
        r"|(?:[sr]k_(?:live|test)_|whsec_|gh[pousr]_|github_pat_|glpat-|xox[abprs]-|sk-|hf_|npm_"
        rf"|shp[a-z]{{2}}_|dop_v1_|pypi-){_RANDOM}[\w-]{{10,}})"
    )
    yield _Finder("token", "long word", _from("eASysrwgxhndp", tokens, r"\w-"))
    key = r"-----BEGIN [A-Z ]{0,20}PRIVATE KEY[A-Z ]{0,9}-----\s*((?:[^-]|-(?!-)){16,}+)"
    yield _Finder("token", "long word", re.compile(key))
    scheme = rf"B(?:earer|asic) {_RANDOM}([\w.~+/-]{{12,}}+=*)"
    yield _Finder("token", "B", re.compile(scheme))
    in_front = r"://[^\s:/@]{0,64}:([^\s/@]{1,128})@"
    yield _Finder("token", "@", re.compile(in_front), _is_no_placeholder)
    hook = (
        r"://(?=[^\s?]{0,200}?(?:hook|/bot\d))[^\s?\"'<>]{1,300}?/"
        rf"((?:bot\d+:)?{_RANDOM}[\w-]{{16,200}}+(?:/[\w-]{{16,200}}+){{0,4}})"
    )
    yield _Finder("token", "long word", re.compile(hook))
    link = r"/(?:reset|confirm|verify|activate|invit|unsubscribe|token)[\w-]{0,12}/(?:\w{1,8}/)?"
    yield _Finder("token", "long word", re.compile(rf"{link}{_RANDOM}([\w-]{{16,200}})"))
    assigned = rf"={_after(_SECRET_WORDS)}[\"']?([^\s\"'&;,<>]{{3,4000}})"
    yield _Finder("token", "=", re.compile(assigned), _is_no_placeholder)
    parameter = rf"={_after(_IN_A_URL)}{_RANDOM}([\w%.~+/-]{{16,4000}})"
    yield _Finder("token", "=", re.compile(parameter))
    told = rf":{_after(_SECRET_WORDS)} ?{_RANDOM}([^\s\"'&;,<>]{{6,4000}})"
    yield _Finder("token", "label", re.compile(told), _is_no_placeholder)
    quoted = _after(_SECRET_WORDS, "['\"].")
    yield _Finder(
        "token", "'", re.compile(rf":{quoted} ?u?['\"]([^'\"\n]{{3,4000}})"), _is_no_placeholder
    )
    alone = rf"(?m):(?i:(?<=[dtew].)){_after(_PASSWORDS)} ?([^\s\"'&;,<>]{{3,200}}+)$"
    yield _Finder("token", ":", re.compile(alone), _is_no_placeholder)


def _numbers() -> Iterator[_Finder]:
    iban = r"\b[A-Z]{2}\d\d(?: ?[A-Z0-9]{4}){2,7}(?: ?[A-Z0-9]{1,3})?\b"
    yield _Finder("iban", "code", _from("A-Z", iban), id_numbers.is_iban)
    cards = r"(?:4\d{3}|5[1-5]\d\d|2[2-7]\d\d|6[025]\d\d|35\d\d)(?:[ -]?\d{4}){3}"
    cards = rf"(?:{cards}|3[47]\d\d[ -]?\d{{6}}[ -]?\d{{5}}){_AFTER}"
    yield _Finder("card", "long number", _from("2-6", cards, _JOINED), id_numbers.is_a_card)
    ids = rf"(?:{'|'.join(id_numbers.DISTINCT_IDS.values())}){_AFTER}"
    yield _Finder("national_id", "long number", _from("0-9", ids, _JOINED), _is_national_id)
    yield _Finder("national_id", "code", _from("A-Z", ids, _JOINED), _is_national_id)
    abroad = rf"\+\d[\d ().-]{{6,18}}\d{_AFTER}"
    yield _Finder(
        "telephone", "long number", _from("+", abroad, _JOINED), id_numbers.is_international_phone
    )
    at_home = (
        rf"(?<!\d[ /:,])(?:(?:1[ .-])?\d{{3}}[.-]\d{{3}}[.-]\d{{4}}"
        r"|(?:[18] ?)?\(\d{2,5}\) ?\d{3,5}(?:[ .-]?\d{2,4}){1,2}"
        r"|0[1-9]\d{0,3}[ /-]\d{2,8}(?:[ -]\d{2,4}){0,3}|0[1-9](?:\.\d\d){4}"
        rf"|(?<=[\u3000-\uffef])1[3-9]\d{{9}}){_AFTER}"
    )
    yield _Finder("telephone", "long number", _from("0-9(", at_home, _JOINED), _is_phone)
    cues = "tel phone mobile cell fax call telefon telefono whatsapp тел телефон 电话 手机 電話"
    after_cue = "|".join(_after(cues, r"\W" * gap) for gap in (1, 2))
    cued = rf"(?<=[ :.\uff1a])(?=\d[\d -]{{6}})(?:{after_cue})\d[\d -]{{5,14}}\d{_AFTER}"
    yield _Finder(
        "telephone", "long number", _from("0-9", cued, "0-9"), lambda t: not _DATE.match(t)
    )
    born = "|".join(_after(" ".join(listed_words("born")), r"\W" * gap) for gap in (1, 2))
    date = r"(?:\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4}|\d\d?\.? [^\W\d]{3,9} \d{4})(?!\d)"
    yield _Finder("shift", "year", _from("0-9", rf"(?={date})(?:{born}){date}", "0-9./-"))
    ipv4 = r"(?<![vV]ersion )(?<![A-Za-z]/)\d{1,3}(?:\.\d{1,3}){3}(?!\w|\.\d)"
    yield _Finder("ip", "dotted", _from("1-9", ipv4, "A-Za-z0-9."), _is_of_a_host)
    ipv6 = r"[23f][0-9a-fA-F]{3}(?::[0-9a-fA-F]{0,4}){2,7}(?![\w:])"
    yield _Finder("ip", "label", _from("23f", ipv6, r"\w:"), _is_of_a_host)
    pair = r"(?<!\d, )-?[1-8]?\d\.\d{4,15}, ?-?(?:1[0-7]|\d)?\d\.\d{4,15}(?!\d|, ?-?\d)"
    yield _Finder("location", "dotted", _from("0-9-", pair, r"\w.,-"), _is_on_land)


def _contacts() -> Iterator[_Finder]:
    with_apostrophe = re.compile(EMAIL.pattern.replace(")[", r")(?:[^\W\d]')?[", 1))
    yield _Finder("mailbox", "@", with_apostrophe, lambda text: not _IMAGE_SIZE.search(text))
    number, before = r"\d{1,5}+[A-Za-z]?\b", "|".join(map(re.escape, listed_words("street_before")))
    words = rf"(?:(?:[a-z']{{1,5}} ?){{0,2}}{_WORD}[ -]?){{1,4}}(?<![ -])"
    numbered = (
        rf"{number},? (?:(?:(?:{_WORD}|[NSEW]\.?|\d{{1,3}}[a-z]{{2}}) ){{1,3}}"
        rf"(?:{'|'.join(listed_words('street_after'))})\b|(?:{before}) {words})"
    )
    yield _Finder("address", "house", _from("1-9", numbered, _JOINED))
    ending = _after(" ".join(map(re.escape, listed_words("street_endings"))), "")
    named = (
        rf"(?:(?:{before}) {words},? (?:д\. ?|No\.? ?)?"
        rf"|{_WORD}(?:[ -]{_WORD})?\.?(?= \d)(?<=[aegiklnrstz.\u0131]){ending} ){number}"
    )
    yield _Finder("address", "house", _from(f"{_CAPITAL}\u0432\u043f\u0443", named, r"\w"))
    in_east_asia = (
        r"[\u4e00-\u9fff]{2,12}[路街巷道]\d{1,5}[号號]|[\uac00-\ud7af]{2,8}[로길] \d{1,4}"
    )
    yield _Finder("address", "house in Asia", re.compile(in_east_asia))
    # The fields of a vCard, and of a dictionary as Python prints it.
    yield _Finder(
        "person", "card", re.compile(r"(?m)^(?:FN|NICKNAME)(?:;[^:\n]{0,99})?:([^\r\n]+)")
    )
    yield _Finder("id", "card", re.compile(r"(?m)^(?:N|ADR|TEL|GEO)(?:;[^:\n]{0,99})?:([^\r\n]+)"))
    yield _Finder("shift", "card", re.compile(r"(?m)^BDAY(?:;[^:\n]{0,99})?:(\d[\d-]{7,9})"))
    for rule, keys in _QUOTED_KEYS.items():
        yield _Finder(rule, "'", re.compile(":" + _after(keys, "'.") + r" u?'([^'\n]{2,200})'"))
    name = rf"{_WORD} (?:[A-Z]\. |(?:de|van|von|da|di) )?{_WORD}(?:-{_WORD})?(?!\w)"
    yield _Finder("person", "capitals", _from(_CAPITAL, name, r"\w-"), _is_a_name)


def _is_no_placeholder(text: str) -> bool:
    return not _NOT_A_SECRET.fullmatch(text)


def _is_national_id(text: str) -> bool:
    return any(
        re.fullmatch(way, text) and (module == "us.ssn" or id_numbers.is_valid_id(module, text))
        for module, way in id_numbers.DISTINCT_IDS.items()
    )


def _is_phone(text: str) -> bool:
    return 9 <= sum(map(str.isdigit, text)) <= 13 and not _DATE.match(text)


def _is_of_a_host(text: str) -> bool:
    """A version has low numbers, a netmask high ones, and the loopback is nobody's."""
    try:
        address = ipaddress.ip_address(text)
    except ValueError:
        return False
    return not address.is_loopback and (address.version == 6 or 9 < address.packed[0] < 224)


def _is_on_land(pair: str) -> bool:
    """Pairs of small fractions are common, and as coordinates they would be in the ocean."""
    return any(abs(float(number)) > 3 for number in pair.split(","))


def _is_a_name(text: str) -> bool:
    first, *_, last = text.split()
    if not person_names.begins_a_name(first):
        return False
    return person_names.is_surname(last.partition("-")[0]) or (
        len(first) > 3 and not person_names.is_ordinary_word(last)
    )
