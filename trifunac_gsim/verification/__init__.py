"""Check the installed classes against verification tables."""

from .verdicts import Verdict, shipped_tables, verify

__all__ = ["Verdict", "shipped_tables", "verify"]
