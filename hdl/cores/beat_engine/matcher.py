"""The template matcher, as routines for the engine. `ecgrtl.golden.blocks.matching` is its model."""

from ecgrtl.golden.blocks.matching import Matching
from ecgrtl.hdl.engine.language import RAM, Memory, address, dot


def match_cycles(matching: Matching) -> int:
    """The most that `match` takes: a dot product and under 80 cycles for each shift, and two more products."""
    return (2 * matching.shift + 3) * (4 * matching.half + 80)


class Matcher:
    """Compares a beat with templates. `take` the beat, then put each template's slopes in `shape` and `match`."""

    def __init__(self, memory: Memory, widest: Matching) -> None:
        self.span, self.half, self.window = widest.span, widest.half, 2 * widest.half
        self.shift = memory.word()  #: The caller sets it, to no more than that of `widest`.
        self.slopes = memory.table(widest.slopes + 1)  # The last shift reads one more, and makes no use of it.
        self.shape = memory.table(self.window)
        self.earlier_energy = memory.word()  #: Of the window that ends before any shifted one starts.
        self.energy = memory.word()  #: Of the window with no shift.
        self.shape_energy = memory.word()
        self.halves = memory.word()  #: The shift of the last match, in half samples.

    def take(self, ring: int, mask: int, peak: int) -> None:
        """Work out the slopes round sample `peak` of the ring at that address."""
        length = 2 * self.shift + (2 * self.window + 1)
        for n in range(length):
            at = peak + n - self.shift - 3 * self.half
            self.slopes[n] = RAM[ring + (at & mask)] - RAM[ring + ((at - self.span) & mask)]
        self.earlier_energy = self.power(address(self.slopes))
        self.energy = self.power(address(self.slopes, self.window + self.shift))

    def power(self, words: int) -> int:
        return dot(words, words, self.window)

    def match(self) -> int:
        """The least squared distance of `shape` from the beat."""
        self.shape_energy = self.power(address(self.shape))
        energies = self.shape_energy + self.power(address(self.slopes, self.window))
        best = least = left = right = previous = 0
        shifts = 2 * self.shift + 1
        for shift in range(shifts):
            distance = energies - 2 * dot(address(self.slopes, self.window + shift), address(self.shape), self.window)
            if shift == best + 1:
                right = distance
            if shift == 0 or distance < least:
                least = distance
                left = previous
                best = shift
            previous = distance
            leaving = self.slopes[self.window + shift]
            entering = self.slopes[2 * self.window + shift]
            energies += entering * entering - leaving * leaving

        self.halves = 2 * (best - self.shift)
        if best and best != shifts - 1:
            left -= least
            right -= least
            self.halves += (left > 3 * right) - (right > 3 * left)
        return least
