"""Multiple constant multiplication: one word times several constants, by shifts and shared adders."""

from amaranth import Assert, Cat, Module, Signal, Value, signed

from ecgrtl.golden.fixed.formats import Range


def split_shift(constant: int) -> tuple[int, int]:
    """Factor the magnitude of a non-zero constant into an odd number and a left shift."""
    shift = (constant & -constant).bit_length() - 1
    return abs(constant) >> shift, shift


def add_shifted(total: Value, value: Value, shift: int, subtract: bool) -> Value:
    """Compute `total` ± (`value` << `shift`), both signed. The bits below the shift bypass the adder."""
    low = Cat(total, total[-1].replicate(shift))[:shift]
    high = total.shift_right(min(shift, len(total) - 1))
    return Cat(low, high - value if subtract else high + value).as_signed()


def _signed_digits(constant: int) -> int:
    """Write `constant` in canonical signed digits, which are the fewest powers of two that add and subtract to it."""
    return ((3 * constant) ^ constant).bit_count()


class Multiples:
    """Odd multiples of `value`. Each is one adder on two earlier ones, after Bull and Horrocks."""

    def __init__(self, m: Module, value: Value, reach: Range) -> None:
        self._m, self._reach, self._made = m, reach, {1: value}

    def __getitem__(self, odd: int) -> Value:
        if odd not in self._made:
            terms = [
                (sign * known, shift)
                for known in self._made
                for shift in range(odd.bit_length() + 1)
                for sign in (1, -1)
            ]
            first, shift = min(terms, key=lambda term: self._cost(odd, term[0] << term[1]))
            rest = odd - (first << shift)
            second, second_shift = split_shift(rest)
            (plain, plain_sign), (moved, moved_sign) = (abs(first), first), (second, rest)
            if shift:
                (plain, plain_sign), (moved, moved_sign) = (moved, moved_sign), (plain, plain_sign)
            if plain_sign > 0:
                total = add_shifted(self[plain], self[moved], shift + second_shift, subtract=moved_sign < 0)
            else:
                total = self[moved].shift_left(shift + second_shift) - self[plain]
            self._made[odd] = multiple = Signal(signed((self._reach * odd).bits), name=f"times{odd}")
            self._m.d.comb += multiple.eq(total)
            self._m.d.sync += Assert(multiple == total, f"times{odd} overflows")  # At the clock, once it has settled.
        return self._made[odd]

    def _cost(self, odd: int, term: int) -> tuple[int, bool, int]:
        """Count the adders still needed after using `term`. Ties go to an addition, and then to the narrower word."""
        rest, _ = split_shift(odd - term)
        return 0 if rest in self._made else _signed_digits(rest), not 0 < term < odd, rest
