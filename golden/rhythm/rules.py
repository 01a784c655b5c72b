"""The rules of Table 1: from a sequence of regions of the map to outcomes. They involve no rounding."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from enum import IntEnum
from statistics import fmean

import numpy as np

from ecgrtl.golden.qrs.events import EVENT, EVENT_FORMATS, Events
from ecgrtl.golden.rhythm.outcomes import LABEL, Labels, Outcome
from ecgrtl.golden.rhythm.spec import BRADYCARDIA_RUN, MEMORY, RhythmSpec
from ecgrtl.golden.support.errors import InputError

Label = tuple[int, int, int, Outcome]


class Region(IntEnum):
    """The regions of the map, numbered as in the paper. Its region 0 holds the rejected beats."""

    EARLY = 1
    R_ON_T = 2
    EARLY_WIDE = 3
    WIDE = 4
    LATE = 5
    DROPPED = 6
    NORMAL = 7


_PLAIN_OUTCOMES = {
    Region.EARLY: Outcome.PREMATURE,
    Region.R_ON_T: Outcome.R_ON_T,
    Region.WIDE: Outcome.FUSION,
    Region.LATE: Outcome.ESCAPE,
    Region.DROPPED: Outcome.DROPPED,
    Region.NORMAL: Outcome.NORMAL,
}
_VENTRICULAR_REGIONS = Region.R_ON_T, Region.EARLY_WIDE


class Rules(ABC):
    """Turns `EVENT`s into `LABEL`s, in order. An early wide beat waits for the next event, which names it."""

    def __init__(self, spec: RhythmSpec | None = None) -> None:
        self.spec = spec = spec or RhythmSpec()
        self._limits = spec.limits
        self._normal_rr: deque[int] = deque(maxlen=MEMORY)
        self._normal_width: deque[int] = deque(maxlen=MEMORY)
        self._recent_rr: deque[int] = deque(maxlen=MEMORY)
        self._to_learn = MEMORY
        self._waiting: Label | None = None
        self._after_pvc = self._alarmed = self._unreadable = False
        self._rejected_time = self._late_run = self._strays = 0

    @property
    def centre(self) -> tuple[float, float]:
        """The normal RR interval and width, in samples. Both are 0 until a beat has been learnt."""
        return fmean(self._normal_rr or [0]), fmean(self._normal_width or [0])

    @abstractmethod
    def _region(self, rr: int, width: int) -> Region:
        """Where a beat falls, with the map centred on the means of `_normal_rr` and `_normal_width`."""

    def process(self, events: Events) -> Labels:
        if getattr(events, "dtype", None) != EVENT or events.ndim != 1:
            raise InputError("expected a 1-D array of ecgrtl.golden.qrs.EVENT, as the detector gives")
        if len(events) and min(events["rr"].min(), events["width"].min()) < 0:
            raise InputError("RR intervals and widths cannot be negative")
        return np.array([label for event in events.tolist() for label in self._step(*event)], LABEL)

    def finish(self) -> Labels:
        """End the recording, and return the beat that is still waiting, if there is one."""
        waiting, self._waiting = self._waiting, None
        return np.array([waiting] if waiting else [], LABEL)

    def _step(self, position: int, given_rr: int, width: int, is_beat: bool) -> Iterator[Label]:
        limits, first = self._limits, given_rr == 0
        unreadable = first and not is_beat
        rr = 0 if unreadable else min(self._rejected_time + given_rr, EVENT_FORMATS["rr"].high)
        rejected = is_beat and not first and (rr <= limits.shortest_rr or width <= limits.narrowest)
        counts = is_beat and not first and not rejected
        region = Region.NORMAL if self._to_learn else self._region(rr, width)

        paired = self._waiting is not None and counts and region == Region.EARLY_WIDE
        if self._waiting:
            *beat, outcome = self._waiting
            if paired:
                outcome = Outcome.COUPLET
            elif outcome != Outcome.COUPLET and region in (Region.LATE, Region.DROPPED):
                outcome = Outcome.COMPENSATED_PVC
            self._waiting = None
            yield beat[0], beat[1], beat[2], outcome
        if rr > limits.asystole and not self._alarmed:
            self._alarmed = True
            yield position, rr, 0, Outcome.ASYSTOLE
        if unreadable:
            if not self._unreadable:
                yield position, 0, 0, Outcome.UNREADABLE
            # The intervals just before may have been those of noise, so the rate is measured afresh.
            self._recent_rr.clear()
            self._rejected_time, self._alarmed = 0, False
        self._unreadable = unreadable or (self._unreadable and not is_beat and not self._alarmed)
        if not is_beat:
            return

        self._rejected_time, self._alarmed = (rr, self._alarmed) if rejected else (0, False)
        if not counts:
            yield position, rr, width, Outcome.REJECTED if rejected else Outcome.LEARNING
            return
        self._recent_rr.append(min(rr, limits.asystole))
        if region == Region.EARLY_WIDE:
            self._waiting = position, rr, width, Outcome.COUPLET if paired else Outcome.UNCOMPENSATED_PVC
        else:
            yield position, rr, width, self._outcome(region)
        self._follow(region, width)

    def _outcome(self, region: Region) -> Outcome:
        fast = len(self._recent_rr) == MEMORY and sum(self._recent_rr) < self._limits.tachycardia
        if fast and region in (Region.NORMAL, Region.EARLY):
            return Outcome.TACHYCARDIA
        if self._to_learn:
            return Outcome.LEARNING
        if self._after_pvc and region in (Region.LATE, Region.DROPPED):
            return Outcome.NORMAL  # The pause belongs to the beat before.
        if region == Region.LATE and self._late_run >= BRADYCARDIA_RUN - 1:
            return Outcome.BRADYCARDIA
        return _PLAIN_OUTCOMES[region]

    def _follow(self, region: Region, width: int) -> None:
        self._late_run = self._late_run + 1 if region == Region.LATE else 0
        is_pause, self._after_pvc = self._after_pvc, region in _VENTRICULAR_REGIONS
        if is_pause or self._after_pvc:
            return  # Neither interval says anything of the heart's own rate.
        # If only normal beats moved the map, it would never catch up with a sudden lasting change.
        lost = self._strays >= self.spec.relearn_beats > 0
        self._strays = 0 if region == Region.NORMAL else self._strays + 1
        if region == Region.NORMAL or lost:
            self._normal_rr.append(self._recent_rr[-1])
            self._normal_width.append(width)
            self._to_learn = max(self._to_learn - 1, 0)
