"""Which words are too common to identify someone. The lists are of mimesis and pyspellchecker."""

import gzip
import json
import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from dbsample.common.extras import require
from dbsample.masking.leaks.readings import Reading

# Accounts that stand for nobody or for a program, and what stands where there is no name.
ROLES = frozenset(
    """
    account admin administrator airflow anon anonymous ansible apache api app author backup bot
    celery changeme client cron crontab customer daemon default deleted demo dependabot deploy dev
    developer django docker doe drupal dummy editor example facebook flyway github gitlab google
    grafana guest import importer info jenkins jira kafka laravel liquibase localhost mailer
    maintenance manager mariadb mediawiki member migration moderator mysql name new nginx nobody
    none noreply null operator oracle owner password paypal postgres postmaster public reader
    readonly redacted redis robot root sample scheduler script secret sentry service site slack
    sqlite staff staging stripe super superadmin superuser support sysadmin sysop
    system team terraform test tester testuser ubuntu undefined unknown user username viewer
    webhook webmaster wordpress worker
    """.split()  # noqa: SIM905
)
# Administrator, user and test, in Chinese, Japanese and Korean.
UNSPACED_ROLES = re.compile("管理|用户|用戶|测试|測試|ユーザ|テスト|관리자|사용자|테스트")
_IN_OTHER_SCRIPTS = ("ar", "el", "fa", "ja", "kk", "ko", "ru", "uk", "zh")
_LEAST_COUNT = 200  # of a word in the dictionary's corpus, which leaves some 35,000
_ENDINGS = ("s", "es", "ed", "d", "er", "r", "ing", "ly")
_WORDS = {
    "text": ("words", "color", "questions"),
    "address": ("city", "country", "state", "continent"),
    "person": ("occupation", "language", "nationality"),
    "datetime": ("month", "day"),
    "food": ("dishes", "drinks", "fruits", "spices", "vegetables"),
}


@lru_cache(20_000)
def is_word(word: str) -> bool:
    """Whether it is a word of some language, or names a place."""

    def is_listed(word: str, locale: str) -> bool:
        return any(_is_listed(word, locale, file, keys) for file, keys in _WORDS.items())

    stems = [word.removesuffix(ending) for ending in _ENDINGS if word.endswith(ending)]
    english = [word, *(stem for stem in stems if len(stem) > 3)]
    return word in ROLES or any(is_listed(each, "en") for each in english) or is_listed(word, "*")


def is_in_the_dictionary(word: str) -> bool:
    """A wider test than `is_word`, for English alone. It knows some names too."""
    return word in _dictionary()


@cache
def _dictionary() -> set[str]:
    counts = json.loads(
        gzip.decompress((_folder("spellchecker") / "resources/en.json.gz").read_bytes())
    )
    return {word for word, count in counts.items() if count >= _LEAST_COUNT}


def _folder(package: str) -> Path:
    """The lists are read as data, as importing their packages is slow."""
    require(package, extra="mask", purpose="the leak check")
    spec = find_spec(package)
    assert spec and spec.origin
    return Path(spec.origin).parent


def is_common_name(word: str) -> bool:
    return is_given_name(word) or _is_listed(word, "*", "person", ("surnames",))


def is_given_name(word: str, locale: str = "*") -> bool:
    return _is_listed(word, locale, "person", ("names",))


def _is_listed(word: str, locale: str, file: str, keys: tuple[str, ...]) -> bool:
    return word in _listed(locale, file, keys, in_ascii=word.isascii())


@cache
def _listed(locale: str, file: str, keys: tuple[str, ...], *, in_ascii: bool) -> set[str]:
    """Other scripts take far longer to fold, so they are read only for a word of theirs."""
    found: set[str] = set()
    for path in (_folder("mimesis") / "datasets").glob(f"{locale}/{file}.json"):
        if not (in_ascii and path.parent.name[:2] in _IN_OTHER_SCRIPTS):
            content = json.loads(path.read_bytes())
            found.update(_texts([content.get(key) for key in keys]))
    text = " ".join(found)
    if in_ascii:
        text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return Reading([text]).words()


def _texts(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, list) and node and isinstance(node[0], str):
        yield " ".join(map(str, node))
    elif node:
        for each in node.values() if isinstance(node, dict) else node:
            yield from _texts(each)
