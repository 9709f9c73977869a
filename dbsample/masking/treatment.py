"""What is decided for a column."""

from dataclasses import dataclass, field

from dbsample.options.masks import KEEP, Path, Rule


@dataclass
class Treatment:
    """A column's rules, by their paths; and what the schema asks of its values."""

    rules: dict[Path, Rule] = field(default_factory=dict)
    why: str = ""  # unless the user gave the rule
    is_unique: bool = False
    size: int | None = None  # the least among the columns that keys join to it
    holds_ids: bool = False  # a text with the ids of a link

    @property
    def masks(self) -> bool:
        return any(rule != KEEP for rule in self.rules.values())
