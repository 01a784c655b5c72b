"""A search of the models for specs from which no more bits can be taken."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress

from ecgrtl.golden.errors import InputError
from ecgrtl.golden.spec import Spec
from ecgrtl.scripts.optimize.goal import word_lengths

#: By how much a spec keeps the goal on its worst record.
Margin = Callable[[Spec], float]
Move = Mapping[str, int]

#: Widths that are this much above the given ones and still miss the goal are not what is wrong.
_MOST_GROWTH = 12


class Search:
    def __init__(self, base: Spec, pinned: Collection[str], margin: Margin) -> None:
        self._names = [name for name in word_lengths(base) if name not in pinned]
        self._base = base.replace(**{name: word_lengths(base)[name] for name in self._names})
        self._margin = margin

    def widened(self) -> Spec:
        """The first spec that keeps the goal as all widths grow together or, failing that, the nearest."""
        tried = [self._base]
        for growth in range(1, _MOST_GROWTH + 1):
            if self._margin(tried[-1]) >= 0:
                return tried[-1]
            spec = tried[-1]
            for name in self._names:
                # Now and then the output also gets an integer bit, in case it saturates.
                step = 2 if name == "output_bits" and growth % 3 == 0 else 1
                spec = next(self._moved(spec, [{name: step}]), spec)
            tried.append(spec)
        return max(tried, key=self._margin)

    def minima(self, start: Spec) -> list[Spec]:
        """Where descents from `start` end: one even-handed, and one that first takes all it can from each width."""
        widths = [name for name in self._names if name != "output_frac"]
        ends = (self._descend(self._descend(start, [first]), widths) for first in widths)
        return list(dict.fromkeys([self._descend(start, widths), *ends]))

    def _descend(self, spec: Spec, widths: Collection[str]) -> Spec:
        """Each step takes the bit that costs the least quality. Rounded taps can be lucky, so it also tries two."""
        while True:
            for step in (-1, -2):
                moves: list[Move] = [{name: step} for name in widths]
                if "output_bits" in widths and "output_frac" in self._names:
                    moves.append({"output_bits": step, "output_frac": step})
                if kept := [each for each in self._moved(spec, moves) if self._margin(each) >= 0]:
                    spec = max(kept, key=self._margin)
                    break
            else:
                return spec

    @staticmethod
    def _moved(spec: Spec, moves: list[Move]) -> Iterator[Spec]:
        for move in moves:
            with suppress(InputError):  # The move leaves the setting's range.
                yield spec.replace(**{name: getattr(spec, name) + step for name, step in move.items()})
