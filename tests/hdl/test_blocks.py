"""Blocks by themselves, each against plain arithmetic."""

import math
from fractions import Fraction

import numba
import numpy as np
import pytest
from stream_bench import run_streams

from ecgrtl.golden.codec import CodecSpec, range_coder
from ecgrtl.golden.codec.contexts import PAGE, prior_pages
from ecgrtl.hdl.blocks.routing import Merge, Route, Select, Split
from ecgrtl.hdl.blocks.serial_fir import Line, SerialFir
from ecgrtl.hdl.cores.codec.divider import Divider
from ecgrtl.hdl.cores.codec.range_coder import RangeCoder

WORDS = list(range(40))


def test_split_gives_every_word_to_each_output_once():
    split = Split(8, ways=3)
    assert run_streams(split, [(split.i, WORDS)], [(o, 40) for o in split.o]) == [WORDS] * 3


def test_merge_pairs_the_words_in_order():
    merge = Merge(x=8, y=8)
    (pairs,) = run_streams(merge, [(merge.x, WORDS), (merge.y, WORDS[::-1])], [(merge.o, 40)])
    assert [(pair.x, pair.y) for pair in pairs] == list(zip(WORDS, WORDS[::-1], strict=True))


def test_route_and_select_leave_the_other_way_alone():
    route, select = Route(8), Select(8)
    assert run_streams(route, [(route.i, WORDS)], [(route.o[0], 0), (route.o[1], 40)], [(route.way, 1)]) == [[], WORDS]
    sends = [(select.i[0], [99] * 40), (select.i[1], WORDS)]
    assert run_streams(select, sends, [(select.o, 40)], [(select.way, 1)]) == [WORDS]


def test_serial_fir_gives_each_lines_convolutions():
    lines = [Line([[3, -2, None]], decimate=False), Line([[1, 2, 3, 4, -8], [7, 0, 0, -7, 5]])]
    fir = SerialFir(lines, word_bits=8, tap_bits=4, total_bits=14)
    rng = np.random.default_rng(0)
    numbers, data = rng.integers(0, 2, 80), rng.choice([-128, 127, -3, 50], 80)
    first, second = data[numbers == 0], data[numbers == 1]
    expected = {
        (0, 0): np.convolve(first, [3, -2, -5])[: len(first)].tolist(),
        **{(1, n): np.convolve(second, taps)[1 : len(second) : 2].tolist() for n, taps in enumerate(lines[1].filters)},
    }
    words = [{"line": line, "data": word} for line, word in zip(numbers.tolist(), data.tolist(), strict=True)]
    (sums,) = run_streams(fir, [(fir.i, words)], [(fir.o, sum(map(len, expected.values())))], [(fir.tap, -5)])
    assert {key: [each.total for each in sums if (each.line, each.filter) == key] for key in expected} == expected


@pytest.mark.parametrize("step", [16, 17, 1000, 65535])
def test_divider_rounds_at_the_edge_of_every_bin(step):
    spec = CodecSpec(levels=1)
    word, divider = spec.data_format, Divider(spec)
    size = Fraction(step, 16) * 2**word.frac
    offsets = Fraction(3, 8), Fraction(1, 2)
    edges = [math.ceil((n - offset) * size) + side for n in (1, 2, 77) for offset in offsets for side in (-1, 0)]
    values = [sign * edge for edge in [0, word.high, *edges] if edge <= word.high for sign in (1, -1)] + [word.low]
    words = [{"band": band, "data": value} for value in values for band in (0, 1)]
    (results,) = run_streams(divider, [(divider.i, words)], [(divider.o, len(words))], [(divider.step, step)])
    expected = [np.sign(each["data"]) * math.floor(abs(each["data"]) / size + offsets[each["band"]]) for each in words]
    assert [each.value for each in results] == expected


@numba.njit  # Only compiled code can call the model's coder.
def start_decoding(data):
    return range_coder.start(data, True)


@numba.njit
def decode_bit(state, data, probability, shift):
    state, bit = range_coder.decide(state, data, True, probability, 0)
    return state, bit, range_coder.adapt(probability, bit, shift)


def test_the_range_coders_bytes_decode_to_its_decisions():
    spec, rng = CodecSpec(levels=1), np.random.default_rng(0)
    coder = RangeCoder(spec.coding, prior_pages(1))
    # Long runs of one bit drive a probability to its limit, where the other bit settles several bytes at once.
    bits = np.concatenate([np.ones(300), [0], np.zeros(300), [1], rng.integers(0, 2, 400)]).astype(int).tolist()
    decisions = [{"band": n // 301 % 2, "slot": 5, "modelled": n % 7 != 6, "bit": bit} for n, bit in enumerate(bits)]
    (sent,) = run_streams(coder, [(coder.i, decisions)], [(coder.o, 1000)], cycles=8000)

    data = np.array([each.data for each in sent], np.uint8)
    probabilities = (256 * spec.coding.priors[prior_pages(1)].astype(int) + 128).ravel().tolist()
    state, decoded = start_decoding(data), []
    for each in decisions[:-40]:  # The last few are still in the interval, since the frame is not finished.
        slot = each["band"] * PAGE + each["slot"]
        probability = probabilities[slot] if each["modelled"] else range_coder.EVEN
        state, bit, adapted = decode_bit(state, data, probability, spec.coding.adaptation_shift)
        if each["modelled"]:
            probabilities[slot] = adapted
        decoded.append(bit)
    assert decoded == bits[:-40]
