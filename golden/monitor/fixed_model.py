"""The monitor's cores together, in integers."""

from ecgrtl.golden.beatcodec import FixedBeatEncoder
from ecgrtl.golden.codec import FixedEncoder
from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.golden.prefilter import FixedPrefilter
from ecgrtl.golden.qrs import FixedQrs
from ecgrtl.golden.rhythm import FixedRhythm
from ecgrtl.golden.rhythm.outcomes import Labels
from ecgrtl.golden.shape import FixedShape
from ecgrtl.golden.support.arrays import Ints


class FixedMonitor:
    """Gives the frames and the labels apart, since where a report breaks into a frame depends on timing."""

    def __init__(self, spec: MonitorSpec) -> None:
        self._encoder = FixedBeatEncoder(spec.beatcodec) if spec.encoder == "beatcodec" else FixedEncoder(spec.codec)
        self._prefilter = FixedPrefilter(spec.prefilter) if spec.prefilter else None
        self._shape = FixedShape(spec.shape) if spec.labels == "shape" else None
        self._detector, self._rules = FixedQrs(spec.qrs), FixedRhythm(spec.rhythm)

    def process(self, samples: Ints, last: bool = False) -> tuple[bytes, Labels]:
        if self._prefilter:
            samples = self._prefilter.process(samples)
        labels = self._shape.process(samples) if self._shape else self._rules.process(self._detector.process(samples))
        return self._encoder.process(samples, last), labels
