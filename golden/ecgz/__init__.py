"""The `.ecgz` file: a recording in frames that each decode alone."""

from ecgrtl.golden.ecgz.reader import decompress
from ecgrtl.golden.ecgz.writer import LeadSummary, Summary, compress

__all__ = ["LeadSummary", "Summary", "compress", "decompress"]
