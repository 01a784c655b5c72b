"""Recordings, and the one reader that every command takes them through."""

from ecgrtl.golden.records.locate import open_record, open_records
from ecgrtl.golden.records.record import MISSING, Lead, Record

__all__ = ["MISSING", "Lead", "Record", "open_record", "open_records"]
