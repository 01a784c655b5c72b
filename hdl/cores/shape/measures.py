"""Measuring a beat against the templates, as routines for the engine. `ecgrtl.golden.shape.features` is their model."""

from ecgrtl.golden.blocks.scalars import LOG_FRAC
from ecgrtl.golden.shape import spec as c
from ecgrtl.golden.shape.spec import Feature, Lengths
from ecgrtl.hdl.cores.beat_engine.runtime import Runtime
from ecgrtl.hdl.engine.language import RAM, address, bit_length, dot, rounded

FEATURES = len(Feature)


class Measures:
    """Keeps the templates, and measures beats. A template is the slopes of a P wave, then those of its complex."""

    def __init__(self, lengths: Lengths, runtime: Runtime) -> None:
        self.runtime, self.matcher, self.shift = runtime, runtime.matcher, lengths.matching.shift
        self.window = self.matcher.window
        self.wide = lengths.wide
        self.shortest_sinus, self.longest_sinus = lengths.shortest_sinus, lengths.longest_sinus
        word, table = runtime.memory.word, runtime.memory.table
        self.start = runtime.memory.size  # From here on, it is cleared after reset.
        self.usual_rr, self.variation, self.noise, self.usual, self.run = (word() for _ in range(5))
        self.uses, self.share, self.earliness, self.widths, self.scores = (table(c.TEMPLATES) for _ in range(5))
        self.templates = table(c.TEMPLATES * 2 * self.window)
        self.features = table(FEATURES + 1)
        self.size = runtime.memory.size - self.start
        self.nearest, self.nearest_shift, self.gain_shift = word(), word(), word()

    def measure(self, rr: int, width: int) -> None:
        """Fill in the features of the beat that the matcher has taken, and learn from it."""
        previous = self.features[Feature.DISTANCE]
        self.runtime.clear(FEATURES, address(self.features))
        self.features[Feature.PREVIOUS] = previous
        self.features[Feature.BACKGROUND] = self.ratio(self.matcher.earlier_energy, self.matcher.energy)
        self.find_nearest()
        nearest = self.nearest
        self.uses[nearest] = min(self.uses[nearest] + 1, 1 << c.TEMPLATE_SHIFT)
        self.gain_shift = bit_length(self.uses[nearest] >> 1)
        word = self.template(nearest)
        for n in range(2 * self.window):
            self.move(word + n, self.gain_shift, self.matcher.slopes[self.nearest_shift + n + self.shift])

        interval = self.fine_log2(rr) if rr else self.usual_rr >> c.MEAN_FRAC
        if not self.usual_rr:
            self.usual_rr = interval << c.MEAN_FRAC
        before = self.features[Feature.BEFORE] = self.against_usual(interval)
        self.move(address(self.widths, nearest), self.gain_shift, width)
        self.move(address(self.earliness, nearest), self.gain_shift, before)
        usual = self.usual
        duration = self.fine_log2(self.widths[nearest]) - self.fine_log2(self.widths[usual])
        self.features[Feature.DURATION] = self.limited(duration)
        if nearest == usual:
            self.move(address(self.variation), c.VARIATION_SHIFT, abs(before))
            self.move(address(self.noise), c.NOISE_SHIFT, self.limited(self.features[Feature.DISTANCE]))
        if not self.held_back(rr, before):
            self.learn_usual(before)

        self.features[Feature.RUN] = self.ratio(min(self.run, c.LONGEST_RUN), 0)
        self.features[Feature.EARLINESS] = self.earliness[nearest] >> c.MEAN_FRAC
        self.features[Feature.NOISE] = self.noise >> c.MEAN_FRAC
        self.features[Feature.SHARE] = self.ratio(self.share[nearest], self.share[usual])
        self.features[Feature.VARIATION] = self.variation >> c.MEAN_FRAC

    def held_back(self, rr: int, earliness: int) -> int:
        """Follow runs that may be ventricular, and say whether this beat must not change what counts as usual."""
        width = self.widths[self.nearest]
        self.run += 1
        if self.nearest == self.usual or (width <= self.wide << c.MEAN_FRAC and rr >= self.shortest_sinus):
            self.run = 0
        if self.run < 2:
            return 0
        if abs(earliness) >= c.EARLY and (rr < self.shortest_sinus or rr > self.longest_sinus):
            return 1
        usual_width = self.widths[self.usual]
        return self.run & (c.SLOW_LEARNING - 1) if width > (usual_width >> c.WIDER_SHIFT) + usual_width else 0

    def learn_usual(self, earliness: int) -> None:
        """Move the usual interval, and the shares that decide which template is the usual one."""
        self.move(address(self.usual_rr), c.RR_SHIFT, (self.usual_rr >> c.MEAN_FRAC) + earliness)
        self.share[self.nearest] += (earliness > -c.EARLY) * c.ON_TIME + c.ANY_BEAT
        for number in range(c.TEMPLATES):
            self.share[number] -= self.share[number] >> c.SHARE_SHIFT
            if self.share[number] > self.share[self.usual]:
                self.usual = number

    def find_nearest(self) -> None:
        """Choose the beat's template. If none is near, the one that is least needed starts afresh."""
        self.nearest = self.nearest_shift = spare = 0
        least = self.matcher.energy + 1
        for number in range(c.TEMPLATES):
            if self.share[number] < self.share[spare]:
                spare = number
            if self.uses[number]:
                self.load_shape(self.template(number) + self.window)
                distance = self.matcher.match()
                if distance < least:
                    least = distance
                    self.nearest = number
                    self.nearest_shift = self.matcher.halves >> 1
                if number == self.usual:
                    self.compare_with_usual(distance)
        self.features[Feature.MISMATCH] = self.ratio(least, self.matcher.energy)
        if least > self.matcher.energy >> c.NOVEL_SHIFT or not self.uses[self.nearest]:
            self.nearest = spare
            self.nearest_shift = self.uses[spare] = self.share[spare] = 0

    def compare_with_usual(self, distance: int) -> None:
        self.features[Feature.DISTANCE] = self.ratio(distance, self.matcher.energy + self.matcher.shape_energy)
        self.features[Feature.ENERGY] = self.ratio(self.matcher.energy, self.matcher.shape_energy)
        width = self.width(address(self.matcher.slopes, self.window + self.shift))
        self.features[Feature.WIDTH] = self.limited(width - self.width(address(self.matcher.shape)))
        self.load_shape(self.template(self.usual))
        p_wave = address(self.matcher.slopes, (self.matcher.halves >> 1) + self.shift)
        both = self.matcher.power(p_wave) + self.matcher.power(address(self.matcher.shape))
        distance = both - 2 * dot(p_wave, address(self.matcher.shape), self.window)
        self.features[Feature.P_DISTANCE] = self.ratio(distance, both)

    def width(self, slopes: int) -> int:
        later = slopes + self.matcher.span
        energy = dot(slopes, slopes, self.window - self.matcher.span) + dot(
            later, later, self.window - self.matcher.span
        )
        bends = energy - 2 * dot(slopes, later, self.window - self.matcher.span)
        return self.runtime.log2(energy) - self.runtime.log2(bends)

    def template(self, number: int) -> int:
        return address(self.templates, number * (2 * self.window))

    def load_shape(self, words: int) -> None:
        for n in range(self.window):
            self.matcher.shape[n] = rounded(RAM[words + n], c.MEAN_FRAC)

    def move(self, mean: int, shift: int, value: int) -> None:
        """Move the running mean at that address towards `value`."""
        RAM[mean] += ((value << c.MEAN_FRAC) - RAM[mean]) >> shift

    def limited(self, feature: int) -> int:
        return max(min(feature, c.FEATURE_LIMIT), -c.FEATURE_LIMIT)

    def ratio(self, value: int, other: int) -> int:
        return self.limited(self.runtime.log2(value) - self.runtime.log2(other))

    def fine_log2(self, interval: int) -> int:
        interval = min(interval, c.LONGEST_RR)
        square = interval * interval
        dropped = max(bit_length(square) - c.SQUARED_BITS, 0)
        square >>= dropped
        return self.runtime.log2(square * square) + (dropped << (LOG_FRAC + 1))

    def against_usual(self, interval: int) -> int:
        return self.limited(interval - (self.usual_rr >> c.MEAN_FRAC))
