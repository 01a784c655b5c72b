"""The words that pass between the codec's blocks, as wide as range analysis says they can get."""

from dataclasses import dataclass

from amaranth import Shape, signed
from amaranth.lib import data, stream

from ecgrtl.golden.codec import contexts
from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.golden.fixed.formats import QFormat, Range


def symbols(pages: int, magnitude_bits: int) -> stream.Signature:
    """A stream of values with their contexts: a page, which for the codec is the `band`, a set in it, and a slot."""
    sets, slots = range(contexts.PAGE // contexts.SLOTS), range(contexts.PAGE)
    fields = {"sign_slot": slots, "chosen": sets, "band": range(pages), "negative": 1, "magnitude": magnitude_bits}
    return stream.Signature(data.StructLayout(fields))


def decisions(pages: int) -> stream.Signature:
    return stream.Signature(
        data.StructLayout({"band": range(pages), "slot": range(contexts.PAGE), "modelled": 1, "bit": 1})
    )


@dataclass(frozen=True)
class Shapes:
    """The codec's stream shapes. Each word has a `band`: the details from the finest, then the approximation.

    In a lossless frame the samples themselves take the approximation's place.
    """

    spec: CodecSpec

    @property
    def value(self) -> Range:
        """A quantised coefficient, or a sample less the first of its frame."""
        return QFormat(max(self.spec.index_bits + 1, self.spec.centred_format.bits)).range

    @property
    def difference(self) -> QFormat:
        return QFormat(min((self.value - self.value).bits, self.spec.coding.difference_bits))

    @property
    def total(self) -> Shape:
        """The predictor's sum, with the half that rounds it."""
        products = self.difference.range * QFormat(self.spec.coding.weight_bits).range * self.spec.coding.order
        return signed((products + Range(0, 1 << self.spec.coding.weight_frac)).bits)

    @property
    def residual(self) -> Shape:
        return signed((self.value - self.value - QFormat(self.total.width - self.spec.coding.weight_frac).range).bits)

    @property
    def coefficients(self) -> stream.Signature:
        return self._stream(data=signed(self.spec.data_format.bits))

    @property
    def values(self) -> stream.Signature:
        return self._stream(value=signed(self.value.bits))

    @property
    def residuals(self) -> stream.Signature:
        return self._stream(residual=self.residual, total=self.total)

    @property
    def symbols(self) -> stream.Signature:
        return symbols(self.spec.levels + 1, self.residual.width)

    def _stream(self, **fields: object) -> stream.Signature:
        return stream.Signature(data.StructLayout({"band": range(self.spec.levels + 1), **fields}))
