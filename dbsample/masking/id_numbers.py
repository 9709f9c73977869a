"""Telling phone numbers and national ids from other numbers. The libraries load on first use."""

import re
from collections.abc import Sequence
from importlib import import_module

from dbsample.common.extras import require
from dbsample.masking.ciphers import iban_remainder, luhn_sum

# By stdnum's module: how the number is written, where that and its check digits are so unlike
# anything else that a single one can be told within a text.
DISTINCT_IDS = {
    "us.ssn": r"\d{3}-\d\d-\d{4}",
    "br.cpf": r"\d{3}\.\d{3}\.\d{3}-\d\d",
    "ch.ssn": r"756\.\d{4}\.\d{4}\.\d\d",
    "cl.rut": r"\d\d?\.\d{3}\.\d{3}-[\dkK]",
    "cn.ric": r"[1-8]\d{5}(?:19|20)\d\d[01]\d[0-3]\d{4}[\dX]",
    "es.dni": r"\d{8}-?[A-Z]",
    "es.nie": r"[XYZ]-?\d{7}-?[A-Z]",
    "fi.hetu": r"[0-3]\d[01]\d{3}[-A]\d{3}[\dA-Y]",
    "fr.nir": r"[12] \d\d \d\d \d[\dAB] \d{3} \d{3} \d\d",
    "it.codicefiscale": r"[A-Z]{6}\d\d[A-Z]\d\d[A-Z]\d{3}[A-Z]",
    "kr.rrn": r"\d\d[01]\d[0-3]\d-[1-8]\d{6}",
    "mx.curp": r"[A-Z]{4}\d{6}[HM][A-Z]{5}[A-Z\d]\d",
    "se.personnummer": r"(?:19|20)?\d\d[01]\d[0-3]\d-\d{4}",
}
# Other numbers pass these checks by chance, one in ten or so. It takes a column of them to tell.
_PLAIN_IDS = """ar.cuit at.vnr au.tfn be.nn bg.egn br.cpf ca.sin ch.ssn cl.rut cz.rc de.idnr ec.ci
    ee.ik fr.nir gb.nhs gr.amka hr.oib ie.pps il.idnr in_.aadhaar is_.kennitala jp.in_
    lt.asmens nl.bsn no.fodselsnummer pl.pesel pt.nif ro.cnp ru.inn se.personnummer si.emso th.pin
    tr.tckimlik ua.rntrc za.idnr"""
_ENOUGH = 6  # distinct values
_LOOKED_AT = 40
_NEARLY_ALL = 0.9

_ID = re.compile(r"\d[\d .-]{6,18}[\dA-Z]{1,2}")
_NATIONAL_PHONE = re.compile(r"(?!\d{4}-\d\d-|\d\d?[./-]\d\d?[./-]\d{4})\(?\d[\d ()/-]{6,16}\d\d")
_REGIONS = "US CN IN ID BR RU JP MX DE GB FR IT ES TR KR VN PL NL EG SA IR UA AU SE PT NG PK TW"


def is_valid_id(module: str, text: str) -> bool:
    require("stdnum", extra="mask", purpose="finding national ids")
    return bool(import_module(f"stdnum.{module}").is_valid(text))


def is_a_card(text: str) -> bool:
    digits = text.replace(" ", "").replace("-", "")
    return (
        12 <= len(digits) <= 19 and digits.isascii() and digits.isdigit() and not luhn_sum(digits)
    )


def is_iban(text: str) -> bool:
    if iban_remainder(text) != 1:
        return False
    require("stdnum", extra="mask", purpose="finding account numbers")
    return bool(import_module("stdnum.iban").is_valid(text, check_country=False))


def are_national_ids(values: Sequence[str]) -> bool:
    """Whether these distinct values are nearly all valid numbers of one kind."""
    values = values[:_LOOKED_AT]
    allowed = len(values) * (1 - _NEARLY_ALL)
    if len(values) < _ENOUGH or sum(not _ID.fullmatch(value) for value in values) > allowed:
        return False
    return any(
        any(is_valid_id(module, value) for value in values[:2])
        and sum(not is_valid_id(module, value) for value in values) <= allowed
        for module in _PLAIN_IDS.split()
    )


def is_international_phone(text: str) -> bool:
    require("phonenumbers", extra="mask", purpose="finding phone numbers")
    import phonenumbers

    return phonenumbers.is_possible_number_string(text, "ZZ")


def are_national_phones(values: Sequence[str]) -> bool:
    """Whether these distinct values are nearly all dialled so within one country."""
    values = values[:_LOOKED_AT]
    allowed = len(values) * (1 - _NEARLY_ALL)
    if not values or sum(not _NATIONAL_PHONE.fullmatch(value) for value in values) > allowed:
        return False
    return any(
        sum(not _is_dialled_in(region, value) for value in values) <= allowed
        for region in _REGIONS.split()
    )


def _is_dialled_in(region: str, text: str) -> bool:
    require("phonenumbers", extra="mask", purpose="finding phone numbers")
    import phonenumbers

    try:
        number = phonenumbers.parse(text, region)
    except phonenumbers.NumberParseException:
        return False
    usual = phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.NATIONAL)
    digits = re.sub(r"\D", "", text)
    is_written_so = len(digits) >= 9 and digits == re.sub(r"\D", "", usual)
    return is_written_so and phonenumbers.is_valid_number_for_region(number, region)
