"""Check the installed classes against verification tables, and write such tables."""

from .sets import shipped_tables
from .snapshots import snapshot
from .verdicts import Verdict, verify

__all__ = ["Verdict", "shipped_tables", "snapshot", "verify"]
