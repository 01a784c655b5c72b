"""The `.ecgz` file: a recording in frames, so that damage costs only a stretch of it."""

from ecgrtl.golden.ecgz.reader import decompress
from ecgrtl.golden.ecgz.writer import LeadSummary, Summary, compress

__all__ = ["LeadSummary", "Summary", "compress", "decompress"]
