"""What is chosen for a column, by its name, its table and its values."""

import json
import random

import pytest
from stdnum.pl import pesel

from dbsample.data.frame import Column, Frame
from dbsample.data.pieces import PIECE, Pieces
from dbsample.data.types import BIGINT, BINARY, DOUBLE, JSON, TEXT, DataType, Kind
from dbsample.masking import detection
from dbsample.masking.detection.kinds import KINDS
from dbsample.masking.shapes import Join, Shape
from dbsample.masking.vocabulary import words_in_names

TYPES = {"": TEXT, "int": BIGINT, "real": DOUBLE, "date": DataType(Kind.DATE)}
# For each table its columns, with a type after : and the rule after =. One with no rule stays.
SCHEMAS = {
    "staff": """passwordhash=password nationalidnumber=national_id last_login_ip=ip first=given_name
        last=surname salary_cents:int=amount remark=text photo_path=file private_email=mailbox
        wedding:date=shift email_verified password_algorithm state hire_date:date
        department_name""",
    "Kunden": """Kundenname=person Strasse=address Wohnort=city Geb_Datum:date=shift
        Telefonnr=telephone Familienstand=category Kundengruppe angelegt_am:date""",
    "eleves": "nom=surname prénom=given_name date_de_naissance:date=shift lieu_naiss=city",
    "tb_pessoa": "nm_pessoa=person dt_nascimento:date=shift nr_cpf=national_id tp_sexo=category",
    "Musteriler": "Soyadı=surname TCKimlikNo=national_id CepTelefonu=telephone KayitTarihi:date",  # noqa: RUF001
    "Сотрудники": "Фамилия=surname Имя=given_name ДатаРождения:date=shift Должность",
    "الموظفين": "اسم_الموظف=person رقم_الهاتف=telephone الراتب:real=amount القسم",
    "ग्राहक": "पिता_का_नाम=person मोबाइल_नंबर=telephone पता=address",
    "学生信息表": "学生姓名=person 家庭住址=address 身份证号码=national_id 民族=category 班级名称",
    "xuesheng": "xm=person sfzh=national_id lxdh=telephone xingbie=category",
    "会員": "氏名カナ=person 携帯電話番号=telephone メールアドレス=mailbox 登録日時:date",
    "고객": "고객명=person 휴대폰번호=telephone 상세주소=address 가입일:date",
    "penduduk": "nama_ayah=person tanggallahir:date=shift agama_id:int=category",
    "KhachHang": "HoTen=person DiaChi=address SoDienThoai=telephone MaKH",
    "tokens": "value=token name token_type",
    "salary": "amount:real=amount from_date:date",
    "payslips": "employee_id:int gross:real=amount tax:real=amount year:int",
    "trips": "pickup_lat:real=location fare:real capacity:int",
    "orders": "customer_id:int ship_city=city notes=text total:real created_by=login",
    "products": "name description weight:real gender image updated_by=login",
    "repositories": "url identifier login=login password=password",
    "cities": "name city latitude:real",
    "stores": "name address postal_code opening_date:date",
    "pets": "name sex birth_date:date",
}


def table_of(name, columns):
    return detection.tables({name: Shape([name], Frame(columns, 0, "sqlite"))}, [])[name]


def masked(values, name="c", table="t", type=TEXT):
    """The first rule for each path that `auto` masks."""
    column = Column(name, type, values)
    found = detection.choices(column, table_of(table, [column]))
    return {path: choice.rules[0] for path, choice in found.items() if choice.is_personal}


@pytest.mark.parametrize("name", SCHEMAS)
def test_names_and_the_tables_meaning_decide_with_no_rows(name):
    columns, wanted = [], {}
    for each in SCHEMAS[name].split():
        declared, _, rule = each.partition("=")
        column, _, type = declared.partition(":")
        columns.append(Column(column, TYPES[type], []))
        wanted[column] = rule
    table = table_of(name, columns)
    chosen = {column.name: detection.choices(column, table)[()] for column in columns}
    assert {n: c.rules[0] if c.is_personal else "" for n, c in chosen.items()} == wanted


def test_a_key_to_people_makes_a_tables_notes_and_places_personal():
    columns = [Column(name, TEXT, []) for name in ("xid", "notes", "town")]
    names = ("members", "zorbs", "blips")
    shapes = {name: Shape([name], Frame(columns, 0, "sqlite")) for name in names}
    tables = detection.tables(shapes, [Join(("zorbs", "xid"), ("members", "xid"))])
    for column in columns[1:]:
        assert detection.choices(column, tables["zorbs"])[()].is_personal
        left = detection.choices(column, tables["blips"])[()]
        assert left.is_doubtful and not left.is_personal


def test_a_table_with_no_telling_names_is_known_by_its_values():
    columns = [
        Column("c1", TEXT, ["ida@firm.example", "bo@firm.example"]),
        Column("c2", TEXT, ["Left her post after a long illness", "Owes us for the last quarter"]),
    ]
    frame = Frame(columns, 2, "sqlite")
    table = detection.tables({"t": Shape(["t"], frame)}, [], {"t": frame})["t"]
    assert detection.choices(columns[1], table)[()].rules[0] == "text"
    assert masked(columns[1].texts) == {}


PESELS = [
    f"{start}{pesel.calc_check_digit(start)}" for start in map(str, range(8501011230, 8501011240))
]


@pytest.mark.parametrize(
    ("values", "rule"),
    [
        (["Helen Carter", "Carter, Paul", "Dr. Ysolde Marrack"], "person"),
        (["Абрамова Ольга Ивановна", "Абрамов Артем Олегович", "Егоров Иван"], "person"),
        (["王小明", "李芳", "陈建国"], "person"),
        (["Nguyễn Văn Tuấn", "Trần Thị Lan", "Phạm Minh Đức"], "person"),
        (["Giulia", "Marco", "Francesca", "Lorenzo", "Chiara"], "given_name"),
        (["männlich", "weiblich"], "category"),
        (PESELS, "national_id"),
        (["0171 5550199", "0583278944", "41 3355 0199"], "telephone"),
        (["14 Larch Row", "7 Quay Wynd", "Flat 2, Moss End"], "address"),
        (
            [
                "4111111111111111",
                "30569309025904",
                "38520000023237",
                "4222222222222",
                "6759649826438453",
                "3530111333300000",
            ],
            "card",
        ),
        (["090-1234-5678", "080-2345-6789"], "telephone"),
        (["Xb7QpL2mVt9RzK4wYd1NcH6sJf3GuE8a"], "token"),
        (["nothing to add", "ask ida@firm.example", "fine as it is"], "inside"),
        (["Red", "Green", "Black", "White", "Brown"], None),
        (["Garden Hose", "Steel Bucket", "Office Chair"], None),
        (["draft", "published"], None),
        (["550e8400-e29b-41d4-a716-446655440000"], None),
        (["da39a3ee5e6b4b0d3255bfef95601890afd80709"], None),
        (["how-to-bake-bread-in-10-easy-steps"], None),
        ([str(4000_0000_0000_0000 + n) for n in range(50)], None),
    ],
)
def test_values_decide_under_a_name_that_says_nothing(values, rule):
    assert masked(values).get(()) == rule
    as_bytes = [f"\\x{value.encode().hex()}" for value in values]
    assert masked(as_bytes, type=BINARY).get(()) == rule


def test_values_can_refute_a_name():
    assert masked(["daily"], "digest_email_plan", "users") == {}
    assert masked(["1", "0"], "email", "users") == {}
    assert masked(["2024-01-31 10:00:00"], "password_updated", "users") == {}
    assert masked(["email", "post"], "preferred_contact", "users") == {}
    assert masked(["tt:17", "db.internal"], "address") == {}
    assert masked(["admin", "teacher"], "profile", "staff") == {}
    assert masked(['{"surname": "Y", "religion": "N"}'], "value", "settings") == {}
    assert masked(["17"], "address", "users") == {}
    assert masked(["550e8400-e29b-41d4-a716-446655440000"], "owner") == {}


@pytest.mark.parametrize(
    "number", ["25-989-741-2988", "06 12 34 56 78", "0120-12-3456", "1-2-3456"]
)
def test_a_phone_number_is_not_taken_for_a_date(number):
    assert masked([number], "phone") == {(): "telephone"}


def test_varied_text_and_dates_are_no_codes_in_a_table_of_people():
    varied = [f"x{letter}!7q" for letter in "abcdefghijkl"]
    assert masked(varied, table="members") == {(): "id"}
    assert masked(["2011-02-03"], table="members") == {(): "shift"}
    assert masked(["dark", "light"] * 9, table="members") == {}


def test_a_login_that_is_a_word_hides_no_other():
    assert masked(["admin", "zorkblip"], "user") == {(): "login"}


def test_a_survey_has_only_answers():
    columns = [Column(name, BIGINT, ["0", "1"] * 9) for name in ("id", "sex", "zork", "is_valid")]
    table = table_of("t", columns)
    found = [c.name for c in columns if detection.choices(c, table)[()].is_personal]
    assert found == ["sex", "zork"]


def test_what_differs_for_each_person_is_masked_but_not_their_keys():
    numbers = [str(40_000_000 + 7 * n) for n in range(20)]
    names = ("zork_id", "address_id", "wikizork_id", "blip")
    columns = [Column(name, TEXT, numbers) for name in names]
    table = table_of("members", columns)
    found = [c.name for c in columns if detection.choices(c, table)[()].is_personal]
    assert found == ["wikizork_id", "blip"]


def test_the_keys_of_settings_are_read_with_care():
    settings = {
        "mail_driver": "smtp",
        "mail_from_name": "Acme",
        "login_url": "/login",
        "cookie_name": "sess",
        "cookie_domain": ".shop.example",
        "default_editor": "tinymce",
        "password_min_length": "8",
        "smtp_password": "abc",
        "admin_email": "root",
    }
    table = table_of("settings", [])
    found = {k: detection.choices(Column("v", TEXT, [v]), table, k) for k, v in settings.items()}
    assert [k for k in settings if found[k][()].is_personal] == ["smtp_password", "admin_email"]


def test_a_column_of_known_logins_is_masked_as_they_are():
    logins = ["Ida Berg", "Bo Lund"]
    frames = {
        "users": Frame([Column("login", TEXT, logins)], 2, "sqlite"),
        "bans": Frame([Column("address", TEXT, [*logins, "203.0.113.9"])], 3, "sqlite"),
        "authors": Frame([Column("name", TEXT, logins)], 2, "sqlite"),
    }
    tables = detection.tables({t: Shape([t], frame) for t, frame in frames.items()}, [], frames)
    for name, frame in frames.items():
        assert detection.choices(frame.columns[0], tables[name])[()].rules[0] == "login"


@pytest.mark.parametrize(
    ("name", "value", "rule"),
    [
        ("twitter", "idaberg", "login"),
        ("twitter_id", "507168683", "id"),
        ("twitter_description", "Gardener, mother and member of the choir", "text"),
        ("company_address_city", "Bonn", "city"),
        ("company_address_lat", "50.73743", "location"),
        ("card_expiry", "05/28", "shift"),
        ("last4", "4242", "id"),
        ("password_hash", "changeme", "password"),
        ("wallet", "0x" + "b9" * 20, "token"),
        ("employer", "https://firm.example/staff/17", "url"),
    ],
)
def test_the_values_pick_the_rule(name, value, rule):
    assert masked([value], name, "members") == {(): rule}


def test_one_late_value_among_many_is_found():
    values = [f"Parcel {n} left the depot" for n in range(20_000)]
    assert masked(values) == {}
    assert masked([*values, "ask ida@firm.example"]) == {(): "inside"}


@pytest.mark.parametrize(
    ("last", "path"),
    [
        ("ask ida@firm.example", ()),
        ('{"surname": "Zork"}', ("surname",)),
        ("aWRhQGZpcm0uZXhhbXBsZSBhbmQgbW9yZQ==", ()),
    ],
)
def test_so_is_one_in_a_piece_that_is_searched_as_one_text(last, path):
    texts = Pieces(2, [["in transit"] * PIECE, ["in transit", last]].__getitem__)
    assert masked(texts).keys() == {path}


def test_a_part_that_does_not_count_hides_no_later_one():
    streets = [f"{n} Larch Row" for n in range(1, 400)]
    assert masked(streets, table="stores") == {}
    late = Column("c", TEXT, Pieces(2, [streets, ["ask ida@firm.example"]].__getitem__))
    assert detection.choices(late, table_of("stores", [late]))[()].rules[0] == "inside"


def test_a_document_is_decided_path_by_path():
    document = {
        "buyer": {"name": "Zork", "hiv": True},
        "product": {"name": "Hose", "weight": 3},
        "comment": {"text": "Too long", "anchor": "byline"},
        "secrets": {"mailer": "k3y-0001"},
        "log": ["started", "sent to ida@firm.example"],
        "seen": {"Helen Marrack": {"phone": "555 0100"}},
    }
    assert masked([json.dumps(document)], type=JSON) == {
        (): "inside",
        ("buyer", "name"): "person",
        ("buyer", "hiv"): "category",
        ("comment", "text"): "text",
        ("secrets", "mailer"): "token",
        ("log",): "inside",
        ("seen", "*", "phone"): "telephone",
    }


@pytest.mark.parametrize(
    "text",
    [
        'a:2:{s:7:"surname";s:4:"Zork";s:5:"theme";s:4:"dark";}',
        "---\nsurname: Zork\ntheme: dark\n",
        "<row><surname>Zork</surname><theme>dark</theme></row>",
    ],
)
def test_so_is_one_of_another_format(text):
    assert [(path[-1], rule) for path, rule in masked([text]).items()] == [("surname", "surname")]


def test_many_documents_of_one_form_give_what_each_would():
    draw = random.Random(1)
    documents = [{"n": n, "a": {"b": draw.choice(['x"y', "é:1", ",2"])}} for n in range(200)]
    documents[150]["a"]["b"] = "ask ida@firm.example"
    assert masked(list(map(json.dumps, documents)), type=JSON) == {("a", "b"): "inside"}
    documents[150]["a"]["b"] = json.dumps({"surname": "Zork"})
    assert masked(list(map(json.dumps, documents)), type=JSON) == {("a", "b", "surname"): "surname"}


def test_an_object_hands_its_meaning_down_but_not_to_its_labels():
    system = "https://terms.example/v1"
    document = {
        "identifier": [{"system": system, "value": "Q5510937"}],
        "address": {"more": [{"url": system, "valueDecimal": 48.13743}]},
        "maritalStatus": {"coding": {"code": "W"}},
        "origin": {"code": "21-3", "display": "Sámi"},
    }
    found = masked([json.dumps(document)], table="members", type=JSON)
    assert {path[0]: rule for path, rule in found.items() if path[-1] != "display"} == {
        "identifier": "national_id",
        "address": "location",
        "maritalStatus": "category",
        "origin": "category",
    }
    assert not any(path[-1] in ("system", "url") for path in found)


def test_a_list_in_a_text_gets_a_rule_that_keeps_it_a_list():
    assert masked(['["Too long", "Too late"]'], "notes", "members") == {(): "scramble"}


def test_empty_documents_stay_under_any_name():
    assert masked(["{}", "[]"], "notes", "members") == {}


def test_keys_that_differ_by_row_or_name_an_ailment_are_data():
    documents = [{"n": 1, "met": {f"Z{letter}rk": 1}} for letter in "abcdefghijklmn"]
    documents[0]["allergies"] = {"walnut": True}
    column = Column("c", JSON, list(map(json.dumps, documents)))
    found = detection.choices(column, table_of("members", [column]))
    assert found.keys() == {("n",), ("met", "*"), ("allergies", "*")}
    assert found["allergies", "*"].is_sensitive


def test_endless_keys_become_one_path():
    column = Column("c", JSON, [json.dumps({f"k{n}": 1 for n in range(1000)} | {"password": "x"})])
    assert len(paths := detection.choices(column, detection.Table())) == 202
    assert paths["password",].is_personal and not paths["*",].is_personal


def test_sensitive_by_name_or_by_codes():
    people = table_of("members", [])
    assert detection.is_sensitive("blood_group", people)
    assert detection.is_sensitive("x", people, ["married", "widowed", "other"])
    assert not detection.is_sensitive("status", people, ["active", "closed"])
    patients = table_of("patients", [])
    assert detection.is_sensitive("on_warfarin", patients)
    assert detection.is_sensitive("status", patients, ["active", "deceased"])
    assert not detection.is_sensitive("is_active", patients)
    assert not detection.is_sensitive("gender", table_of("products", []))


def test_each_list_of_the_vocabulary_has_a_meaning():
    english = {role for language, role, _ in words_in_names() if language == "english"}
    assert {role for _, role, _ in words_in_names()} == english >= KINDS.keys()
