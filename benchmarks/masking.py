"""Masking many distinct values."""

import hashlib
import hmac
from collections.abc import Callable, Iterator

from bauta.masking import MaskingPlan
from faker import Faker

from benchmarks.data import Databases
from benchmarks.measure import COMMAND, Result, compare, growth, race, usage_of
from dbsample.data.frame import Column, Frame
from dbsample.data.types import TEXT
from dbsample.masking.applying import Applier
from dbsample.masking.keys import MaskKey
from dbsample.masking.masker import Masker
from dbsample.masking.shapes import Shape
from dbsample.options.masks import masks_of

_KEY = "a key for the benchmark, of 32 bytes or more"
# For each rule: a value, Faker's method and bauta's strategy.
_RULES = {
    "email": ("user{}@corp.example", "email", "email"),
    "name": ("Given{0} Family{0}", "name", "fakeName"),
    "phone": ("+1 555 {:07}", "phone_number", "digits"),
    "city": ("Town {}", "city", "fakeCity"),
    "address": ("{} High Street", "street_address", "fakeStreetAddress"),
}
_PEOPLE = """
CREATE TABLE people (id int PRIMARY KEY, full_name text, email text UNIQUE, phone text);
INSERT INTO people SELECT i, 'Ada ' || initcap(translate(i::text, '0123456789', 'oabedifuhy')),
  'user' || i || '@corp.example', '+1 212 5' || lpad(i::text, 6, '0')
FROM generate_series(1, {count}) i"""


def masking(databases: Databases) -> Iterator[Result]:
    count = databases.rows // 100
    columns = _columns(count)
    mine, faker, bauta = race(_ours(columns), _faker(columns), _bauta(columns))
    yield compare("against Faker, reseeded for each value", mine, faker, faster=4)
    yield compare("against bauta", mine, bauta)
    [large] = race(_ours(_columns(10 * count)), rounds=1)
    yield growth("five columns, ten times the rows (one run)", large, mine, at_most=12)


def _columns(count: int) -> dict[str, list[str]]:
    return {rule: [*map(value.format, range(count))] for rule, (value, *_) in _RULES.items()}


def _ours(columns: dict[str, list[str]]) -> Callable[[], object]:
    def frame(rows: int | None) -> Frame:
        made = [Column(name, TEXT, texts[:rows]) for name, texts in columns.items()]
        return Frame(made, len(made[0].texts), "")

    def mask() -> object:
        shapes = {None: Shape([""], frame(0), set(), [], {})}
        rules = masks_of({name: name for name in columns})
        masker, frames = (
            Masker(rules, MaskKey(_KEY.encode()), shapes, [], strict=False),
            {None: frame(None)},
        )
        masker.choose(frames, print)
        return Applier(masker).apply(frames)

    return mask


def _faker(columns: dict[str, list[str]]) -> Callable[[], None]:
    def mask() -> None:
        faker = Faker()
        for rule, texts in columns.items():
            make = getattr(faker, _RULES[rule][1])
            for text in texts:
                faker.seed_instance(hmac.digest(_KEY.encode(), text.encode(), hashlib.sha256))
                make()

    return mask


def _bauta(columns: dict[str, list[str]]) -> Callable[[], object]:
    strategies = {rule: {"strategy": names[2]} for rule, names in _RULES.items()}
    rows = list(zip(*columns.values(), strict=True))
    return lambda: MaskingPlan(_KEY, strategies).bind([*columns]).apply(rows)


def people(databases: Databases) -> Iterator[Result]:
    """The whole command with `auto` and its leak check, on ever more distinct values."""
    counts, runs = (databases.rows // 200, databases.rows // 20), []
    for count in counts:
        with databases.postgres_server.database() as source:
            source.run(_PEOPLE.format(count=count))
            flags = ["--related", "--mask", "auto", "-q", "--db", source.url]
            output = databases.folder / "people.sql"
            runs.append(usage_of(COMMAND, "people", "-k", count, *flags, "-o", output))
    (small, large), more = runs, counts[1] - counts[0]
    each = (large.megabytes - small.megabytes) * 1e6 / more
    yield Result(
        f"{counts[1]:,} people against {counts[0]:,} (one run)",
        f"{large.seconds:.3g} s, {large.megabytes:.0f} MB",
        f"{small.seconds:.3g} s, {small.megabytes:.0f} MB",
        f"{large.seconds / small.seconds:.2f}; {each:.0f} bytes for each more person",
        is_growth=True,
    )
