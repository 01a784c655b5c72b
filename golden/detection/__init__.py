"""Finding, labelling and scoring the beats of whole recordings."""

from ecgrtl.golden.detection.detection import Detection, detect

__all__ = ["Detection", "detect"]
