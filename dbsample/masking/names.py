"""Personal data and secrets, by the names of their columns."""

import re
import unicodedata

from dbsample.common.words import stem, words_of

# A name is tried by its last words, run together: `billing_postal_code` as `code`, `postalcode`...
_BY_ENDING = {
    "secret": """password passwd pwd pass passphrase passwort kennwort motdepasse contrasena senha
        wachtwoord secret secretkey token apikey accesskey privatekey authkey activationkey resetkey
        sessionkey sessiondata sessionid sessid
        salt psk community otp totp pin cvv cvc credentials jwt
        signingkey encryptionkey recoverycodes backupcodes securityanswer""",
    "email": """email emailaddress emailaddr mail mailaddress courriel correo correoelectronico
        epost sendto mailto replyto bcc""",
    "ip": "ip ipaddress ipaddr remoteaddr remoteaddress ipv4 ipv6",
    "phone": """phone phonenumber phoneno telephone telephonenumber tel mobile mobilenumber cell fax
        faxnumber msisdn pager telefon telefonnummer telefono telefone telefoon handy celular movil
        portable whatsapp""",
    "first_name": """firstname givenname forename fname middlename vorname prenom voornaam
        primernombre namefirst""",
    "last_name": """lastname surname familyname lname maidenname nachname familienname apellido
        apellidos cognome achternaam sobrenome nomdefamille namelast""",
    "username": """username login loginname nickname nicename screenname benutzername usuario
        gebruikersnaam pseudo user securityname""",
    "name": """fullname realname displayname cardholder holdername nameoncard nombrecompleto
        nomecompleto nomcomplet recipient contact gecos""",
    "address": """address addr addressline street streetaddress streetname strasse adresse adres
        anschrift direccion domicilio indirizzo endereco rue calle straat""",
    "city": "city town stadt ort wohnort ville ciudad citta cidade woonplaats",
    "postcode": "postcode postalcode zip zipcode plz postleitzahl codepostal codigopostal cep",
    "company": "company companyname employer firma empresa entreprise azienda bedrijf",
    "date": """birthdate dateofbirth birthday birth dob born bornon bornat geburtsdatum geburtstag
        datedenaissance naissance nacimiento nascimento nascita geboortedatum""",
    "card": "cardnumber cardno creditcard ccnumber ccnum kreditkarte tarjeta",
    "iban": "iban",
    "id": """ssn socialsecuritynumber passport passportnumber passportno nationalid taxid taxnumber
        vatnumber vatid licensenumber licencenumber driverslicense accountnumber bankaccount
        routingnumber nino dni nif cpf bsn steuernummer codicefiscale macaddress imei""",
    "text": "vcard contactinfo",
    "number": "salary wage income gehalt salaire salario sueldo",
}
# These count only in a table of people, or after a word for a person.
_OF_A_PERSON = {
    "name": "name nombre nom nome naam",
    "username": "handle nick alias screen",
    "company": "organization organisation",
    "url": "url website homepage avatar",
    "secret": "picture photo image certificate",
    "number": "latitude longitude lat lon lng",
    "text": "bio biography about notes note comments remarks signature",
}
_PEOPLE = """user customer client employee staff person contact member patient student author owner
    buyer seller guest subscriber applicant candidate driver passenger profile account address
    recipient sender manager billing shipping kunde benutzer mitarbeiter cliente usuario persona
    utilisateur personne klant poc actor artist installer agent teacher doctor"""
# These may follow without changing what a column holds.
_QUALIFIERS = "a b c hash hashed digest encrypted enc normalized home work old new"
# These begin the name of a switch or a time, whatever follows.
_NEGATING = "is has show hide use allow send can enable require auto failed"


def _lookup(lists: dict[str, str]) -> dict[str, str]:
    return {word: rule for rule, words in lists.items() for word in words.split()}


_RULES, _PERSONAL_RULES = _lookup(_BY_ENDING), _lookup(_OF_A_PERSON)
_PERSON_STEMS = set(map(stem, _PEOPLE.split()))
_LONG_ENDINGS = re.compile(
    "(password|passwd|passphrase|privatekey|email|phone|firstname|lastname|username)$"
)


def is_of_people(table: str) -> bool:
    return any(stem(word) in _PERSON_STEMS for word in _words(table)[-1:])


def is_own_contact(name: str) -> bool:
    """Whether it is how the row itself is reached, as `email` is and `smtp_email` is not."""
    *before, _ = _words(name) or [""]
    is_own = "".join(_words(name)) in _RULES or all(
        stem(word) in _PERSON_STEMS or word in _QUALIFIERS.split() for word in before
    )
    return is_own and by_name(name, among_people=False) in ("email", "phone", "date")


def by_name(name: str, *, among_people: bool) -> str | None:
    words = _words(name)
    if words[-2:] == ["last", "login"]:
        return None
    if len(words) > 1 and words[0] in _NEGATING.split() and "to" not in words:
        return None
    while len(words) > 1 and words[-1] in _QUALIFIERS.split():
        words.pop()
    for start in range(len(words)):
        if rule := _RULES.get("".join(words[start:])):
            return rule
    if ending := _LONG_ENDINGS.search("".join(words)):
        return _RULES[ending[1]]
    is_personal = any(stem(word) in _PERSON_STEMS for word in words[-2:-1]) or (
        among_people and len(words) == 1
    )
    if words and stem(words[-1]) in ("author", "sender") and len(words) > 1:
        return "name"
    return _PERSONAL_RULES.get(words[-1]) if is_personal and words else None


def _words(name: str) -> list[str]:
    plain = (
        unicodedata.normalize("NFKD", name.replace("ß", "ss")).encode("ascii", "ignore").decode()
    )
    return [word for word in (each.rstrip("0123456789") for each in words_of(plain)) if word]
