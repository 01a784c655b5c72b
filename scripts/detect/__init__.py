"""Finding, labelling and scoring the beats of whole recordings."""

from ecgrtl.scripts.detect.detection import Detection, detect

__all__ = ["Detection", "detect"]
