"""The `paper` scheme: the output of the paper's compressor, with its predictors."""

from collections.abc import Iterable, Sequence

from ecgrtl.golden.compressor import CompressorSpec, FixedCompressor
from ecgrtl.golden.compressor.packing import Packer, pack_stream
from ecgrtl.golden.ecgz.leads import Bound, Leads, Stretch, columns
from ecgrtl.golden.ecgz.scheme import Coded, Decoder, Encoding, Scheme


class PaperScheme(Scheme[CompressorSpec]):
    name = "paper"
    spec_type = CompressorSpec
    widths = ("input_bits", "data_bits", "output_bits")
    not_stored = ("arch",)

    @property
    def frame_length(self) -> int:
        return Packer(self.spec).frame_length

    def encode(self, leads: Leads, rows: Iterable[Sequence[Stretch]], bound: Bound | None) -> Encoding:
        encoders = [FixedCompressor(self.spec) for _ in leads.record.leads]
        samples = columns(([stretch.samples for stretch in row] for row in rows), len(encoders))
        packed = zip(*map(pack_stream, samples, encoders), strict=True)
        return Encoding([None] * len(encoders), ([Coded(*frame) for frame in row] for row in packed), encoders)

    def decoder(self, leads: int = 1, strict: bool = False) -> Decoder:
        packer = Packer(self.spec)
        return lambda body, count, follows: packer.decode(body, count)


SCHEME = PaperScheme
