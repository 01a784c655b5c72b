"""The monitor's settings, and those of the cores in it."""

from dataclasses import dataclass
from typing import ClassVar

from ecgrtl.golden.beatcodec.constants import WAVELET
from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.blocks.framing import MAX_FRAME_LENGTH
from ecgrtl.golden.blocks.wavelets import WAVELETS
from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.monitor.spi import CODINGS, MCP3202, SpiAdcSpec
from ecgrtl.golden.prefilter.spec import PrefilterSpec
from ecgrtl.golden.qrs.spec import QrsSpec
from ecgrtl.golden.rhythm.spec import RhythmSpec
from ecgrtl.golden.shape.spec import ShapeSpec
from ecgrtl.golden.spec import Spec, choice, integer, real
from ecgrtl.golden.support.errors import InputError

#: A receiver samples the tenth bit in its middle, so both ends together may be off by about 5%.
MAX_BAUD_ERROR = 0.02
MIN_CYCLES_PER_BIT = 4

#: With this many cycles to a sample, the serial detector has nine times what it needs.
SERIAL_CYCLES = 1000


@dataclass(frozen=True, kw_only=True)
class MonitorSpec(Spec):
    """Settings of the `monitor` core. What is not here has the default of the core that it belongs to."""

    core: ClassVar[str] = "monitor"

    fs: float = real(360.0, 100, 1000, "Samples a second")
    input_bits: int = integer(12, 4, 24, "Width of a sample")
    front_end: str = choice("stream", ("stream", "spi"), "Where samples come from: s_axis, or a converter on SPI")
    highpass_hz: float = real(0.0, 0, 2, "Corner of the prefilter, 0.05 or 0.5; 0 leaves the prefilter out")
    mains_hz: float = real(PrefilterSpec.mains_hz, 0, 70, "The prefilter's notch, 50 or 60; 0 for none")
    encoder: str = choice("codec", ("codec", "beatcodec"), "The core that compresses the signal")
    labels: str = choice(
        "rules", ("rules", "shape"), "What labels the beats: the rhythm core's rules, or the shape core"
    )
    qrs_arch: str = choice(
        "auto",
        ("auto", "parallel", "serial"),
        "The detector beside codec and rhythm; auto is serial if clock_hz allows",
    )
    step: float = real(16.0, 0, 1 << 24, "The encoder's step in ADC codes; 0 is lossless")
    wavelet: str = choice("bior4.4", WAVELETS, "The codec's wavelet")
    levels: int = integer(4, 1, 6, "Levels of its transform")
    frame_length: int = integer(8192, 16, MAX_FRAME_LENGTH, "Samples in one of its frames")
    key_frames: int = integer(8, 1, 256, "For beatcodec: frames from one key frame to the next")
    target_prdn: float = real(0.0, 0, 50, "For beatcodec: steer the step to this PRDN in percent; 0 keeps it fixed")
    queue_length: int = integer(256, 2, 65536, "Samples that can wait while the UART catches up")
    clock_hz: int = integer(12_000_000, 1000, 10**9, "Frequency of clk")
    baud: int = integer(115_200, 50, 10**8, "Bits a second on the UART")
    spi_hz: int = integer(MCP3202.sclk_hz, 100, 10**8, "The most that SCLK may be. Each spi default suits an MCP3202")
    spi_mode: int = integer(MCP3202.mode, 0, 3, "SPI mode: twice CPOL, plus CPHA")
    spi_frame_bits: int = integer(MCP3202.frame_bits, 2, 64, "Cycles of SCLK while CS is low")
    spi_command: int = integer(MCP3202.command, 0, (1 << 64) - 1, "The word that is sent in each frame")
    spi_data_lsb: int = integer(MCP3202.data_lsb, 0, 62, "Bits of the frame that follow the result's input_bits")
    spi_coding: str = choice(MCP3202.coding, CODINGS, "How the result is coded")

    def _check(self) -> None:
        self.frames, self.adc, self.prefilter  # noqa: B018  They check their own settings.
        if self.encoder == "codec" and self.target_prdn:
            raise InputError("only beatcodec can steer its step; set encoder=beatcodec, or leave out target_prdn")
        if self.encoder == "beatcodec" and self.wavelet != WAVELET:
            raise InputError(f"the wavelet of beatcodec is always {WAVELET}")
        cycles = self.cycles_per_bit
        if cycles < MIN_CYCLES_PER_BIT or abs(cycles * self.baud / self.clock_hz - 1) > MAX_BAUD_ERROR:
            raise InputError(
                f"clock_hz / baud must be within {MAX_BAUD_ERROR:.0%} of a whole number, and at least "
                f"{MIN_CYCLES_PER_BIT}, but it is {self.clock_hz / self.baud:.2f}"
            )

    @property
    def cycles_per_bit(self) -> int:
        return round(self.clock_hz / self.baud)

    @property
    def input_format(self) -> QFormat:
        return QFormat(self.input_bits)

    @property
    def adc(self) -> SpiAdcSpec | None:
        if self.front_end != "spi":
            return None
        shared = {
            name: getattr(self, f"spi_{name}") for name in ("mode", "frame_bits", "command", "data_lsb", "coding")
        }
        return SpiAdcSpec(fs=self.fs, clock_hz=self.clock_hz, sclk_hz=self.spi_hz, data_bits=self.input_bits, **shared)

    @property
    def prefilter(self) -> PrefilterSpec | None:
        if not self.highpass_hz:
            return None
        return PrefilterSpec(fs=self.fs, input_bits=self.input_bits, corner_hz=self.highpass_hz, mains_hz=self.mains_hz)

    @property
    def codec(self) -> CodecSpec:
        shared = ("input_bits", "step", "wavelet", "levels", "frame_length")
        return CodecSpec(**{name: getattr(self, name) for name in shared})

    @property
    def beatcodec(self) -> BeatcodecSpec:
        shared = ("fs", "input_bits", "step", "levels", "frame_length", "key_frames", "target_prdn")
        return BeatcodecSpec(**{name: getattr(self, name) for name in shared})

    @property
    def frames(self) -> CodecSpec | BeatcodecSpec:
        """The settings of the encoder."""
        return self.beatcodec if self.encoder == "beatcodec" else self.codec

    @property
    def shape(self) -> ShapeSpec:
        return ShapeSpec(fs=self.fs, input_bits=self.input_bits)

    @property
    def qrs(self) -> QrsSpec:
        fast_enough = self.clock_hz >= SERIAL_CYCLES * self.fs
        arch = self.qrs_arch if self.qrs_arch != "auto" else "serial" if fast_enough else "parallel"
        return QrsSpec(fs=self.fs, input_bits=self.input_bits, arch=arch)

    @property
    def rhythm(self) -> RhythmSpec:
        return RhythmSpec(fs=self.fs)
