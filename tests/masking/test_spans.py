"""The personal parts of a text, and what only looks like one."""

import pytest

from dbsample.masking import patterns

RANDOM = "Qm7xT2vLp9RkW4nZb8Hc3JdF"
PARTS = [
    ("write to <>, please", "ida.berg@firm.example", "mailbox"),
    ("ring <> today", "+44 20 7946 0000", "telephone"),
    ("ring <>.", "(415) 555-0132", "telephone"),
    ("ab 9 Uhr unter <>", "0171 5550199", "telephone"),
    ("au <> le soir", "06 12 34 56 78", "telephone"),
    ("Tel: <>", "5550132999", "telephone"),
    ("请联系<>谢谢", "13800138000", "telephone"),
    ("paid with <> twice", "4111 1111 1111 1111", "card"),
    ("to <> by Friday", "DE89 3704 0044 0532 0130 00", "iban"),
    ("his number is <>", "078-05-1120", "national_id"),
    ("CPF <> confirmado", "390.533.447-05", "national_id"),
    ("con DNI <>", "54362315K", "national_id"),
    ("codice <>", "RCCMNL83S18D969H", "national_id"),
    ("身份证<>", "360426199101010071", "national_id"),
    ("from <> again", "203.0.113.9", "ip"),
    ("from <> again", "2001:db8::17", "ip"),
    ("seen at <> once", "52.52437, 13.41053", "location"),
    ("checked DOB: <> twice", "22.01.1994", "shift"),
    ("born on <> in Bonn", "3 May 1971", "shift"),
    ("lives at <> now", "14 Larch Row", "address"),
    ("wohnt in der <> seit Mai", "Lindenstraße 5", "address"),
    ("habite au <> depuis mai", "12 rue de la Paix", "address"),
    ("vive en <> desde mayo", "Calle Mayor 5", "address"),
    ("spoke with <> about it", "Helen Carter", "person"),
    ("передать <> завтра", "Ольга Абрамова", "person"),
    ("hash <>", "$2b$12$" + "a1" * 26 + "x", "password"),
    ("hash <>", "pbkdf2_sha256$600000$salt$" + RANDOM, "password"),
    ("Authorization: Bearer <>", RANDOM, "token"),
    ("sent <> along", f"eyJhbGciOiJIUzI1NiJ9.{RANDOM}.{RANDOM}", "token"),
    ("use <> there", f"sk_live_{RANDOM}", "token"),
    ("postgresql://etl:<>@db.internal/x", "invented99", "token"),
    ("https://maps.example/v1?q=1&key=<>&z=2", RANDOM, "token"),
    ("https://hooks.chat.example/in/<>", RANDOM, "token"),
    ("https://shop.example/reset/<>", RANDOM, "token"),
    ("pw: <>", "changeme", "token"),
    ("{'password': '<>', 'n': 1}", "open sesame", "token"),
    ("{'n': 1, 'last_name': '<>'}", "Zork", "surname"),
    ("BEGIN:VCARD\nFN:<>\nEND:VCARD", "Zork Blip", "person"),
    ("BEGIN:VCARD\nN:<>\nEND:VCARD", "Blip;Zork", "id"),
    ("to <> and", "o'hara@firm.example", "mailbox"),
    ("host=db password=<> port=5", "plainword", "token"),
    ("-----BEGIN PRIVATE KEY-----\n<>-----END PRIVATE KEY-----", f"{RANDOM}\n{RANDOM}\n", "token"),
    ('<img src="<>">', f"data:image/png;base64,iVBORw0KGgo{RANDOM}", "file"),
]
HARMLESS = [
    "2024-01-31 10:20:30.123456+01:00",
    "01-02-2020 10:30",
    "version 10.4.2.1 of Chrome/120.0.0.0",
    "127.0.0.1 and 255.255.255.0",
    "4111 1111 1111 1112",
    "order 1234567890 of 12,345,678.90",
    "550e8400-e29b-41d4-a716-446655440000",
    "da39a3ee5e6b4b0d3255bfef95601890afd80709",
    "how-to-bake-bread-in-10-easy-steps",
    "img/logo@2x.png",
    "postgresql://etl:${PASSWORD}@db/x",
    "https://shop.example/p/17?page=2&sort=price",
    "Basic information about the token: none",
    "Forgot your password: click here",
    "Free Shipping On All Orders",
    "weights 0.1234, 0.5678",
]


@pytest.mark.parametrize(("around", "part", "rule"), PARTS)
def test_a_part_is_found_exactly(around, part, rule):
    text = around.replace("<>", part)
    assert [(text[a:b], found) for a, b, found in patterns.spans(text)] == [(part, rule)]
    assert patterns.may_have_spans("\n".join([*HARMLESS, text]))


def test_what_only_looks_like_one_is_spared():
    assert [text for text in HARMLESS if patterns.spans(text)] == []
    assert not patterns.may_have_spans("\n".join(HARMLESS))


def test_keys_that_are_data_are_told_from_labels():
    data = ["Ysolde Marrack", "ida@firm.example", "+441632960123", "20931", "2024-01-31", "王小明"]
    labels = ["First Name", "Billing Address", "Page Size", "line2", "X-Api-Key", "金额", "Größe"]
    assert list(filter(patterns.is_data_key, [*data, *labels])) == data


@pytest.mark.slow
@pytest.mark.parametrize(
    "piece", ["1 ", "1.", "Aa ", "a@", "://hook/", "eyJ", "$2a$", "key=", "token:", "1 Aa ", "路1"]
)
def test_a_long_text_of_near_misses_ends(piece):
    assert len(patterns.spans(piece * 100_000)) <= 100_000
