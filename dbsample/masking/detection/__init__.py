"""`auto`: choosing rules by a column's name, by what its table is about, and by its values."""

from dbsample.masking.detection.choosing import is_sensitive
from dbsample.masking.detection.evidence import Choice
from dbsample.masking.detection.meaning import Table, tables
from dbsample.masking.detection.paths import choices

__all__ = ["Choice", "Table", "choices", "is_sensitive", "tables"]
