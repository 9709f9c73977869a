"""The syntax of `--mask`."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import starmap
from typing import Any, NamedTuple

from dbsample.common.errors import UsageError, did_you_mean, shown
from dbsample.common.messages import option
from dbsample.options.mask_rules import AUTO as AUTO
from dbsample.options.mask_rules import KEEP as KEEP
from dbsample.options.mask_rules import RULES as RULES

KEY_VARIABLE = "DBSAMPLE_MASK_KEY"
ALL = "all"
# These two are for saved recipes. The first keeps a column, but for copies of what was masked
# elsewhere. The second, before auto or all, marks what they decide as not yet reviewed.
COPIES, NEW = "copies", "new:"
DECIDERS = (AUTO, ALL, NEW + AUTO, NEW + ALL, NEW + KEEP)

MAX_RULES = 20_000
_STEP = r"""\.(?:"((?:[^"\\]|\\.)*)"|([^.\["]+))|\[(\d+|\*)\]"""
_WHERE_AFTER_A_RULE = re.compile(r"(?<=\S)\s+WHERE(?:\s+|(?=\()|$)", re.IGNORECASE)
_WHERE_IN_A_TARGET = re.compile(r'((?:[^"]|"[^"]*")+?) WHERE (.+)', re.DOTALL)

Rule = str | Callable[[Any], Any]
Path = tuple[str | int, ...]  # within JSON: keys, of which "*" is any, and indexes
_ByTarget = Mapping[str, Rule | Sequence[Rule]]
Masks = str | _ByTarget | Sequence[str | _ByTarget] | None


class SavedRule(str):
    """A rule from a saved recipe, with the comments that are kept if that is saved anew."""

    comment = heading = ""


class Mask(NamedTuple):
    target: str  # as it was typed, with any condition after WHERE
    column: str  # a name or a pattern, perhaps after that of a table
    path: Path
    rule: Rule
    where: str = ""  # SQL

    @property
    def named(self) -> str:
        """The target without its condition."""
        return self.target.removesuffix(f" WHERE {self.where}")

    @property
    def is_pattern(self) -> bool:
        return "*" in self.column or "?" in self.column


def rule_name(rule: Rule) -> str:
    return rule if isinstance(rule, str) else f"function {getattr(rule, '__name__', '')}".strip()


def path_text(path: Path) -> str:
    def step(key: str | int) -> str:
        if isinstance(key, int):
            return f"[{key}]"
        return (
            f".{key}"
            if re.fullmatch(r"[\w*-]+", key)
            else '."{}"'.format(re.sub(r'["\\]', r"\\\g<0>", key))
        )

    return ".$" + "".join(map(step, path)) if path else ""


def masks_of(given: Masks) -> list[Mask]:
    """Parse the masks. Of two with one target, the later one counts."""
    pairs = dict(starmap(_with_where_moved, _pairs(given)))
    if len(pairs) > MAX_RULES:
        raise UsageError(f"there are over {MAX_RULES:,} masks: use patterns, such as *.email.")
    return [_mask(target, rule) for target, rule in pairs.items()]


def _pairs(given: object, prefix: str = "") -> Iterator[tuple[str, Rule]]:
    if isinstance(given, Mapping):
        for target, rule in given.items():
            if isinstance(rule, Mapping):  # as TOML reads users.email without quotes
                yield from _pairs(rule, f"{prefix}{target}.")
            elif isinstance(rule, list | tuple) and rule:
                yield from ((f"{prefix}{target}", each) for each in rule)
            else:
                yield f"{prefix}{target}", rule
    elif isinstance(given, list | tuple):
        for each in given:
            yield from _pairs(each)
    elif isinstance(given, str) and given in (AUTO, ALL):
        yield "*", given
    elif isinstance(given, str) and (pair := _constant_for_some_rows(given)):
        yield pair
    elif isinstance(given, str) and (
        match := re.fullmatch(r'((?:[^="]|"[^"]*")+)=(.*)', given, re.DOTALL)
    ):
        yield match[1].strip(), match[2].lstrip()
    elif given is not None:
        raise UsageError(
            f"{option('--mask')} {shown(given)} is malformed: write COLUMN=RULE, auto or all."
        )


def _constant_for_some_rows(flag: str) -> tuple[str, Rule] | None:
    """`COL WHERE ...=const:VALUE`, whose condition may hold an equals sign itself."""
    target, _, value = flag.partition("=const:")
    has_where = target != flag and _WHERE_IN_A_TARGET.fullmatch(target)
    return (target.strip(), f"const:{value}") if has_where and "=" not in has_where[1] else None


def _with_where_moved(target: str, rule: Rule) -> tuple[str, Rule]:
    """Move a condition from the rule to its target. All after `const:` is the constant."""
    if not isinstance(rule, str) or rule.startswith("const:"):
        return target, rule
    name, *where = _WHERE_AFTER_A_RULE.split(rule, maxsplit=1)
    if where and not where[0].strip():
        raise UsageError(f"{option('--mask')} {target} has no condition after WHERE: add one.")
    return (f"{target} WHERE {where[0].strip()}", name) if where else (target, rule)


def _mask(target: str, rule: Rule) -> Mask:
    has_where = _WHERE_IN_A_TARGET.fullmatch(target)
    named, where = has_where.groups() if has_where else (target, "")
    words = (*RULES, *DECIDERS, COPIES)
    if not (callable(rule) or rule in words or str(rule).startswith("const:")):
        choices = (*RULES, ALL)
        hint = did_you_mean(str(rule), choices)
        hint = hint or f" Choose from {', '.join(choices)} and const:VALUE."
        raise UsageError(f"{option('--mask')} {named} has the unknown rule {shown(rule)}.{hint}")
    column, is_json, rest = named.partition(".$")
    if is_json and rest[:1] not in ("", ".", "["):  # a column whose name begins with $
        column, rest = named, ""
    if not re.fullmatch(f"(?:{_STEP})*", rest) or (rest and rule in DECIDERS):
        raise UsageError(
            f"{option('--mask')} {named} is malformed: write COLUMN.$.key.key=RULE, with no auto "
            "or all."
        )
    if where and rule in DECIDERS:
        raise UsageError(
            f"{option('--mask')} {named}={rule} takes no WHERE. Drop it, and spare some rows with "
            "COLUMN=keep WHERE ..."
        )
    path = tuple(
        int(index) if index else plain or re.sub(r"\\(.)", r"\1", quoted)
        for quoted, plain, index in re.findall(_STEP, rest)
        if index != "*"
    )
    return Mask(target, re.sub('["`]', "", column), path, rule, where)
