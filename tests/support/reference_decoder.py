"""A decoder of `.ecgz` files in plain Python, from docs/file-format.md. It shares no code with the product."""

import json
import struct
import zlib
from fractions import Fraction
from math import floor
from pathlib import Path

import pywt

PRIORS = bytes.fromhex((Path(__file__).parents[2] / "golden/codec/priors.hex").read_text())
MISSING = -(2**31)


def limit(value, bits):
    return min(max(value, -(2 ** (bits - 1))), 2 ** (bits - 1) - 1)


def sign(value):
    return (value > 0) - (value < 0)


def rank(value, *steps):
    return sum(value >= step for step in steps)


class Decisions:
    def __init__(self, data):
        self.data = iter(data + bytes(4))
        self.low, self.high, self.x = 0, 2**32 - 1, int.from_bytes(bytes(next(self.data) for _ in range(4)))

    def bit(self, page, slot):
        middle = self.low + ((self.high - self.low) >> 12) * (page[slot] >> 4)
        bit = self.x <= middle
        self.low, self.high = (self.low, middle) if bit else (middle + 1, self.high)
        page[slot] += (65535 - page[slot]) >> 6 if bit else -(page[slot] >> 6)
        while self.low >> 24 == self.high >> 24:
            self.low, self.high = self.low % 2**24 * 256, self.high % 2**24 * 256 + 255
            self.x = self.x % 2**24 * 256 + next(self.data, 0)
        return bit

    def residual(self, page, chosen, sign_slot):
        n = 0
        while n < 40 and self.bit(page, 8 * chosen + n if n < 5 else min(236 + n, 255)):
            n += 1
        magnitude = min(n, 1)
        for i in range(n - 1):
            magnitude = 2 * magnitude + (self.bit([32768], 0) if i else self.bit(page, 8 * chosen + min(3 + n, 7)))
        return -magnitude if n and self.bit(page, sign_slot) else magnitude


def read_bands(data, times, levels):
    starts = [*(min(j, 3) for j in range(levels)), 4 if levels else 5]
    pages = [[256 * b + 128 for b in PRIORS[256 * start :][:256]] for start in starts]
    decisions, bands, recent = Decisions(data), [[] for _ in starts], [[0] * 6 for _ in starts]
    w, h, previous, mean, e = [0] * 8, [0] * 8, 0, 192, 0
    for t in range(1, times + 1):
        for j in (j for j in range(levels + 1) if t % 2 ** min(j + 1, levels) == 0):
            total = 256 + sum(a * b for a, b in zip(w, h, strict=True))
            if levels:
                o, f = recent[j], recent[j - 1] if j else [0] * 6
                a, near = (0, f[:2]) if j == levels else (4, f[2:])
                chosen = 4 * rank(2 * abs(o[0]) + abs(o[1]), 1, 2, 4, 7) + rank(sum(map(abs, near)), 1, 3, 6)
                slot = 200 + 27 * sign(o[0]) + 9 * sign(o[1]) + 3 * sign(f[a]) + sign(f[a + 1])
            else:
                motion = rank(abs(total >> 9) + abs(e), 6, 12, 24)
                chosen = 4 * rank(mean, 96, 128, 176, 256, 448) + motion
                slot = 192 + 6 * (0 if motion < 2 else 1 if total >= 0 else 2) + 2 * (sign(e) + 1) + (total >> 8 & 1)
            value = e = decisions.residual(pages[j], chosen, slot)
            recent[j] = [min(max(e, -3), 3), *recent[j][:5]]
            mean += 8 * min(abs(e), 31) - (mean >> 3)
            if j == levels:
                value += previous + (total >> 9)
                w = [limit(a + sign(e) * sign(b), 11) for a, b in zip(w, h, strict=True)]
                h, previous = [limit(value - previous, 16), *h[:7]], value
            bands[j].append(value)
    return bands


def upsample(values, taps, n):
    return sum(values[(n - i) // 2] * tap for i, tap in enumerate(taps) if (n - i) % 2 == 0 and n >= i)


def codec_body(body, count, spec):
    a, b = -(-(max(spec["input_bits"], 12) + 4) // 8), -(-spec["input_bits"] // 8)
    step, first = int.from_bytes(body[:a], "little"), int.from_bytes(body[a : a + b], "little", signed=True)
    if step < 16:
        return [value + first for value in read_bands(body[a + b :], count, 0)[0]]
    lo, hi = ([round(tap * 2**14) for tap in taps] for taps in pywt.Wavelet(spec["wavelet"]).filter_bank[2:])
    bands = read_bands(body[a + b :], count + (len(lo) - 1) * (2 ** spec["levels"] - 1), spec["levels"])
    *details, s = ([value * step for value in band] for band in bands)
    for d in reversed(details):
        s = [(upsample(s, lo, n) + upsample(d, hi, n) + 2**13) >> 14 for n in range(len(lo) - 2, 2 * len(s))]
    return [((value + 8) >> 4) + first for value in s[:count]]


def paper_body(body, count, spec):
    bits = iter("".join(f"{byte:08b}" for byte in body))

    def field(width):
        return (int("".join(next(bits) for _ in range(width)), 2) ^ 2 ** (width - 1)) - 2 ** (width - 1)

    frac, order, block = spec["decoder_frac"], spec["order"], spec["block_length"]
    width, one = spec["input_bits"] + 2 + frac, Fraction(2**frac)
    rounded = {"floor": floor, "half_up": lambda x: floor(x + Fraction(1, 2)), "half_even": round}[spec["rounding"]]
    real = pywt.Wavelet(spec["wavelet"]).rec_lo
    scale = next(2**n for n in range(frac + 1, 0, -1) if all(-one <= round(tap * 2**n) < one for tap in real))
    taps, coefficients = [Fraction(round(tap * scale), scale) for tap in real], -(-(count + 3 * (len(real) - 1)) // 4)

    y = [field(width) / one for _ in range(order)]
    step = Fraction(1, 2 ** (spec["lpc_bits"] - 3))
    predictors = [[field(spec["lpc_bits"]) * step for _ in range(order)] for _ in range(0, count, block)]
    widths = [field(7) for _ in range(0, coefficients, block // 4)]
    r = [field(widths[n // (block // 4)]) / Fraction(2) ** spec["output_frac"] for n in range(coefficients)]
    for _ in range(2):
        r = [limit(rounded(upsample(r, taps, n) * one), width) / one for n in range(2 * len(r))]
    for n, residual in enumerate(r[3 * len(real) - 6 :][:count]):
        total = residual + sum(a * y[-1 - i] for i, a in enumerate(predictors[n // block]))
        y.append(limit(rounded(total * one), width) / one)
    return [floor(value + Fraction(1, 2)) for value in y[order:]]


def decode_file(data):
    """Codes, as a list of rows."""
    (size,) = struct.unpack_from("<I", data, 10)
    header = json.loads(zlib.decompress(data[14 : 14 + size]))
    spec, leads = header["spec"], [[] for _ in header["leads"]]
    for escaped in filter(None, data[18 + size :].split(b"\x7e")):
        frame = escaped.replace(b"\x7d\x5e", b"\x7e").replace(b"\x7d\x5d", b"\x7d")
        count, crc = struct.unpack("<HI", frame[-6:])
        assert crc == zlib.crc32(frame[:-4])
        lead, body, runs = frame[0] % 128, frame[4:-6], []
        if frame[0] >= 128:
            end = 2 + 4 * struct.unpack_from("<H", body)[0]
            runs, body = list(struct.iter_unpack("<HH", body[2:end])), body[end:]
        samples = {"codec": codec_body, "paper": paper_body}[header["scheme"]](body, count + 1, spec)
        for n, sample in enumerate(samples):
            code = limit(sample, spec["input_bits"]) + header["leads"][lead]["adc_zero"]
            leads[lead].append(MISSING if any(first <= n <= last for first, last in runs) else code)
    return list(zip(*leads, strict=True))
