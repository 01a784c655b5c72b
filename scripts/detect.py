"""The released home of `ecgrtl.golden.detection`, kept for the programs that import it from here."""

from ecgrtl.golden.detection import Detection, detect

__all__ = ["Detection", "detect"]
