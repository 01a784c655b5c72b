"""The compressor's output as frames of an `.ecgz` file.

The encoder runs on without a break, as the RTL does. A frame still decodes alone, because it carries the state of
the decoder at its start, and the few coefficients past its end that its last samples need.
"""

from collections.abc import Iterable, Iterator
from functools import cache

import numba
import numpy as np

from ecgrtl.golden.blocks.bits import pack_bits, unpack_bits
from ecgrtl.golden.compressor.fixed_model import Compressed, FixedCompressor, block_predictors
from ecgrtl.golden.compressor.frame_decoder import FrameDecoder
from ecgrtl.golden.compressor.spec import DECIMATION, CompressorSpec
from ecgrtl.golden.support.arrays import Ints, rechunk

WIDTH_FIELD_BITS = 7
_FRAME_LENGTH = 16384


@numba.njit(cache=True, nogil=True)
def block_widths(coefficients: Ints, per_block: int) -> Ints:
    """Bits for the largest magnitude in each block, and one for the sign."""
    widths = np.ones(-(-len(coefficients) // per_block), np.int64)
    for number in range(len(widths)):
        block, any_bits = coefficients[number * per_block : (number + 1) * per_block], 0
        for n in range(len(block)):
            any_bits |= abs(block[n])
        while any_bits:
            widths[number], any_bits = widths[number] + 1, any_bits >> 1
    return widths


@numba.njit(cache=True, nogil=True)
def _fields(
    history: Ints, predictors: Ints, coefficients: Ints, side_widths: Ints, per_block: int
) -> tuple[Ints, Ints]:
    """Every field of a frame's body in order, and the width of each."""
    per_block_widths = block_widths(coefficients, per_block)
    values = np.concatenate((history, predictors.ravel(), per_block_widths, coefficients))
    widths = np.empty_like(values)
    widths[: len(side_widths)] = side_widths
    for number, width in enumerate(per_block_widths):
        start = len(side_widths) + number * per_block
        widths[start : start + per_block] = width
    return values, widths


def cr_paper(compressed: Compressed, adc_bits: int) -> float:
    """The paper's equation 17, averaged over the blocks. It counts no side information."""
    coefficients = compressed.coefficients[: -(-compressed.length // DECIMATION)]
    widths = block_widths(coefficients, compressed.spec.block_length // DECIMATION)
    return float(np.mean(DECIMATION * adc_bits / widths))


class Packer:
    """Packs the frames of one lead in order, or unpacks any one of them."""

    def __init__(self, spec: CompressorSpec) -> None:
        self.spec = spec
        self.frame_length = max(_FRAME_LENGTH // spec.block_length, 1) * spec.block_length
        self._per_block = spec.block_length // DECIMATION
        self._restore = FrameDecoder(spec)
        self._side_widths = cache(self._widths_of_side_fields)
        self._history: Ints = np.zeros(spec.order, np.int64)
        self._predictors: Ints = np.empty((0, spec.order), np.int64)
        self._coefficients: Ints = np.empty(0, np.int64)

    def pack(self, predictors: Ints, coefficients: Ints, last_count: int = 0) -> Iterator[tuple[bytes, Ints]]:
        """Take more of the encoder's output. Yields the body and the decoded samples of each frame it completes.

        At the end of a lead, `last_count` is the number of samples that no frame holds yet.
        """
        self._predictors = np.concatenate([self._predictors, predictors])
        self._coefficients = np.concatenate([self._coefficients, coefficients])
        if last_count:
            for start in range(0, last_count, self.frame_length):
                yield self._next_frame(min(last_count - start, self.frame_length))
        else:
            while len(self._coefficients) >= self._sizes(self.frame_length)[1]:
                yield self._next_frame(self.frame_length)

    def decode(self, body: bytes, count: int) -> Ints:
        return self._restore(*self.unpack(body, count), count)[0]

    def unpack(self, body: bytes, count: int) -> tuple[Ints, Ints, Ints]:
        """The decoder's state, the predictors and the coefficients in a frame of `count` samples."""
        spec, side = self.spec, self._side_widths(count)
        blocks, coefficient_count = self._sizes(count)
        history, predictors, widths = np.split(unpack_bits(body, side), [spec.order, (blocks + 1) * spec.order])
        widths = np.repeat(np.clip(widths, 1, spec.output_bits + 1), self._per_block)[:coefficient_count]
        coefficients = unpack_bits(body, np.concatenate([side, widths]))[len(side) :]
        coefficients = np.clip(coefficients, spec.output_format.low, spec.output_format.high)
        return history, predictors.reshape(blocks, -1), coefficients

    def _next_frame(self, count: int) -> tuple[bytes, Ints]:
        blocks, coefficient_count = self._sizes(count)
        predictors, coefficients = self._predictors[:blocks], self._coefficients[:coefficient_count]
        self._predictors, self._coefficients = self._predictors[blocks:], self._coefficients[count // DECIMATION :]
        body = pack_bits(*_fields(self._history, predictors, coefficients, self._side_widths(count), self._per_block))
        decoded, self._history = self._restore(self._history, predictors, coefficients, count)
        return body, decoded

    def _sizes(self, count: int) -> tuple[int, int]:
        """Predictors and coefficients in a frame of `count` samples."""
        return -(-count // self.spec.block_length), (count + self.spec.flush_length(count)) // DECIMATION

    def _widths_of_side_fields(self, count: int) -> Ints:
        spec, (blocks, coefficient_count) = self.spec, self._sizes(count)
        fields = spec.order, blocks * spec.order, -(-coefficient_count // self._per_block)
        return np.repeat([spec.decoder_points[-1].target.bits, spec.lpc_bits, WIDTH_FIELD_BITS], fields)


def pack_stream(chunks: Iterable[Ints], encoder: FixedCompressor) -> Iterator[tuple[bytes, Ints]]:
    """The body and the decoded samples of each frame of a lead."""
    spec, packer = encoder.spec, Packer(encoder.spec)
    unpacked = 0
    for samples in rechunk(chunks, spec.block_length):
        predictors = block_predictors(samples, spec)
        encoder.load(predictors)
        unpacked += len(samples)
        for body, decoded in packer.pack(predictors, encoder.process(samples)):
            unpacked -= len(decoded)
            yield body, decoded
    flush = encoder.process(np.full(spec.flush_length(unpacked), samples[-1]))
    yield from packer.pack(predictors[:0], flush, unpacked)
