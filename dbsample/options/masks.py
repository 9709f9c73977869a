"""The syntax of `--mask`."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from dbsample.common.errors import UsageError, did_you_mean, shown
from dbsample.common.messages import option
from dbsample.options.mask_rules import AUTO as AUTO
from dbsample.options.mask_rules import KEEP as KEEP
from dbsample.options.mask_rules import RULES as RULES

KEY_VARIABLE = "DBSAMPLE_MASK_KEY"

_MAX_RULES = 20_000
_STEP = r"""\.(?:"((?:[^"\\]|\\.)*)"|([^.\["]+))|\[(\d+|\*)\]"""

Rule = str | Callable[[Any], Any]
Path = tuple[str | int, ...]  # within JSON: keys, of which "*" is any, and indexes
Masks = str | Mapping[str, Rule] | Sequence[str | Mapping[str, Rule]] | None


class Mask(NamedTuple):
    target: str  # as it was typed
    column: str  # a name or a pattern, perhaps after that of a table
    path: Path
    rule: Rule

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
    pairs = dict(_pairs(given))
    if len(pairs) > _MAX_RULES:
        raise UsageError(f"there are over {_MAX_RULES:,} masks: use patterns, such as *.email.")
    return [_mask(target, rule) for target, rule in pairs.items()]


def _pairs(given: object, prefix: str = "") -> Iterator[tuple[str, Rule]]:
    if isinstance(given, Mapping):
        for target, rule in given.items():
            if isinstance(rule, Mapping):  # as TOML reads users.email without quotes
                yield from _pairs(rule, f"{prefix}{target}.")
            else:
                yield f"{prefix}{target}", rule
    elif isinstance(given, list | tuple):
        for each in given:
            yield from _pairs(each)
    elif given == AUTO:
        yield "*", AUTO
    elif isinstance(given, str) and (
        match := re.fullmatch(r'((?:[^="]|"[^"]*")+)=(.*)', given, re.DOTALL)
    ):
        yield match[1].strip(), match[2].lstrip()
    elif given is not None:
        raise UsageError(
            f"{option('--mask')} {shown(given)} is malformed: write COLUMN=RULE, or auto."
        )


def _mask(target: str, rule: Rule) -> Mask:
    is_known = isinstance(rule, str) and (rule in RULES or rule.startswith("const:"))
    if not (is_known or callable(rule)):
        hint = did_you_mean(str(rule), RULES) or f" Choose from {', '.join(RULES)} and const:VALUE."
        raise UsageError(f"{option('--mask')} {target} has the unknown rule {shown(rule)}.{hint}")
    column, is_json, rest = target.partition(".$")
    if is_json and rest[:1] not in ("", ".", "["):  # a column whose name begins with $
        column, rest = target, ""
    if not re.fullmatch(f"(?:{_STEP})*", rest) or (rest and rule == AUTO):
        raise UsageError(
            f"{option('--mask')} {target} is malformed: write COLUMN.$.key.key=RULE, with no auto."
        )
    path = tuple(
        int(index) if index else plain or re.sub(r"\\(.)", r"\1", quoted)
        for quoted, plain, index in re.findall(_STEP, rest)
        if index != "*"
    )
    return Mask(target, re.sub('["`]', "", column), path, rule)
