"""Measuring a chain: against its float model or, if it compresses, by its ratio and the PRDs of its decoder."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ecgrtl.golden.chain import ChainSpec, FixedChain, FloatChain
from ecgrtl.golden.chain.decoder import ChainDecoder, Compression, compression_of, flush_length
from ecgrtl.golden.chain.operations.filters import FilterSpec
from ecgrtl.golden.chain.rice import RiceEncoder
from ecgrtl.golden.chain.stage import INPUT, StageSpec
from ecgrtl.golden.metrics import Distortion, Original, sqnr_db
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.support.arrays import Floats, Ints
from ecgrtl.golden.support.errors import InputError
from ecgrtl.scripts.sweep.meter import Measures, Meter, Swept, saturation_counts
from ecgrtl.scripts.sweep.reconstruction import ReconstructionMeter
from ecgrtl.scripts.sweep.sqnr_meter import SqnrMeter
from ecgrtl.scripts.sweep.target import Target

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

#: Widths of a word and of a coefficient that round next to nothing. The first pair that fits the models is taken.
_WIDE = (40, 18), (36, 22), (30, 24), (30, 20), (26, 18), (20, 16)

#: The finest step that a search for a target tries, in fraction bits.
_FINEST_FRAC = 8


def _filters(spec: ChainSpec) -> dict[str, int]:
    """The width of the coefficients of each stage that has any."""
    stages = (stage for stage in spec.stages if isinstance(stage.settings, FilterSpec))
    return {stage.name: stage.settings.coef_bits or spec.coef_bits for stage in stages}


def _design(spec: ChainSpec) -> str:
    """Name all that the float model depends on."""
    words = {*StageSpec.settings(), "coef_bits"}
    return repr([{key: value for key, value in each.items() if key not in words} for each in spec.to_dict()["stage"]])


class _ChainWidths(Meter[ChainSpec]):
    """What both of a chain's meters know of its words."""

    spec_type = ChainSpec

    def __init__(self, lead: CoreInput) -> None:
        super().__init__(lead)
        self._kept: dict[tuple[str, int], Any] = {}

    @classmethod
    def word_lengths(cls, spec: ChainSpec) -> dict[str, int]:
        lengths, filters = dict[str, int](), _filters(spec)
        for name in (stage.name for stage in spec.stages):
            word = spec.graph.word_of(name)
            lengths |= {f"{name}.coef_bits": filters[name]} if name in filters else {}
            lengths |= {f"{name}.bits": word.bits, f"{name}.frac": word.frac}
        return lengths

    @classmethod
    def wide(cls, spec: ChainSpec) -> ChainSpec:
        for bits, coef_bits in _WIDE:
            words = {f"{stage.name}.{key}": value for stage in spec.stages for key, value in _word(bits, None).items()}
            taps = {f"{name}.coef_bits": max(own, coef_bits) for name, own in _filters(spec).items()}
            with suppress(InputError):
                return spec.replace(**words, **taps)
        return spec

    @classmethod
    def with_one_narrow(cls, spec: ChainSpec) -> dict[str, ChainSpec]:
        """Narrow each stage of the wide spec in turn. A stage that loses nothing in `spec` stays wide."""
        wide, specs = cls.wide(spec), {}
        for stage in spec.stages:
            nodes, word = spec.graph.nodes_of(stage.name), spec.graph.word_of(stage.name)
            specs[stage.name] = wide
            if any(node.may_overflow or node.point.dropped_bits > 0 for node in nodes):
                # Where its word is the finer of the two, the wide one stands in, since that is known to fit.
                frac = min(word.frac, wide.graph.word_of(stage.name).frac)
                narrow = _word(max(word.bits - word.frac + frac, 2), frac)
                with suppress(InputError):
                    specs[stage.name] = wide.replace(**{f"{stage.name}.{key}": each for key, each in narrow.items()})
        return specs | {
            f"{n}.coef_bits": wide.replace(**{f"{n}.coef_bits": bits}) for n, bits in _filters(spec).items()
        }

    @classmethod
    def plots(cls, result: Swept) -> list["Plot"]:
        from ecgrtl.scripts.sweep.responses import response_plots

        return response_plots([spec for spec in result.specs if isinstance(spec, ChainSpec)])

    def _samples(self, spec: ChainSpec) -> tuple[Ints, Floats]:
        """The chain's input, and the same with no bit dropped to fit it, for the float model."""
        signal, shift = self.lead.samples(self.lead.needed_bits), self.lead.shift(spec.input_bits)
        return signal >> shift, np.ldexp(signal, -shift)

    def _once_for_the_design(self, spec: ChainSpec, work: Any) -> Any:
        """Keep the float model's results for as long as only widths change."""
        if (key := (_design(spec), spec.input_bits)) not in self._kept:
            self._kept = {key: work(spec)}
        return self._kept[key]


def _word(bits: int | None, frac: int | None) -> dict[str, int | None]:
    return {"bits": bits, "frac": frac}


class ChainMeter(_ChainWidths, SqnrMeter[ChainSpec]):
    @classmethod
    def suited_to(cls, spec: ChainSpec) -> type[Meter[Any]]:
        return CompressingChainMeter if compression_of(spec) else cls

    @classmethod
    def default_axes(cls, spec: ChainSpec) -> Mapping[str, str]:
        has_open_width = any(stage.settings.bits is None for stage in spec.stages)
        width = "data_bits" if has_open_width else f"{spec.graph.last}.bits"
        return {width: "8:24:2"} | ({"coef_bits": "8:16:4"} if _filters(spec) else {})

    def outputs(self, spec: ChainSpec) -> tuple[Floats, Floats, Mapping[str, int]]:
        samples, exact = self._once_for_the_design(spec, self._run_float)
        model = FixedChain(spec)
        return exact, spec.output_format.real(model.process(samples)), model.saturations

    def _run_float(self, spec: ChainSpec) -> tuple[Ints, Floats]:
        samples, unrounded = self._samples(spec)
        return samples, FloatChain(spec).process(unrounded)


class CompressingChainMeter(_ChainWidths, ReconstructionMeter[ChainSpec]):
    goals = ("prdn", "sqnr_db")
    shown: ClassVar = ("cr", "prdn", "worst_prdn", "worst_record", "prd", "prd_raw", "sqnr_db", "saturations")
    definitions = (
        "PRDs are percentages: prdn of the signal less its mean, prd less the ADC zero, and prd_raw with the offset "
        "left in. If filters come before the compressor, the signal is their float output. cr counts the bits that "
        "leave on m_axis. sqnr_db compares the last stage's words with the float model's."
    )

    @classmethod
    def rate_setting_of(cls, spec: ChainSpec) -> str | None:
        stage = _compression(spec).step_stage
        return stage and f"{stage}.frac"

    @classmethod
    def default_axes(cls, spec: ChainSpec) -> Mapping[str, str]:
        step = cls.rate_setting_of(spec)
        return {step: "-4:2"} if step else ChainMeter.default_axes(spec)

    @classmethod
    def wide_at_same_rate(cls, spec: ChainSpec) -> ChainSpec:
        """Widen all that comes before the stage that sets the step. The widths from there on count towards `cr`."""
        compression, wide, kept = _compression(spec), cls.wide(spec), dict[str, int | None]()
        for name in compression.settings:
            stage = next(each.settings for each in spec.stages if each.name == name)
            kept |= {f"{name}.{key}": getattr(stage, key) for key in ("bits", "frac")}
            if name == compression.step_stage:
                kept[f"{name}.frac"] = spec.graph.word_of(name).frac
                break
        with suppress(InputError):
            return wide.replace(**kept)
        return spec

    def at_target(self, spec: ChainSpec, target: Target) -> ChainSpec:
        """Find the coarsest step that keeps the target. Each fraction bit halves it, so a point often does better."""
        errors = {}
        for frac in range(-spec.input_bits, _FINEST_FRAC + 1):
            with suppress(InputError):
                trial = spec.replace(**{str(self.rate_setting_of(spec)): frac})
                errors[trial] = self.measure(trial)[target.measure]
                if errors[trial] <= target.bound:
                    return trial
        return min(errors, key=errors.__getitem__)

    def measure(self, spec: ChainSpec) -> Measures:
        samples, original, exact, float_prdn = self._once_for_the_design(spec, self._run_float)
        model = FixedChain(spec)
        words = model.process(samples)
        if spec.coding == "rice":
            coder = RiceEncoder(spec.graph)
            bits = 8 * len(coder(words)) + coder.pending_bits
        else:
            bits = len(words) * spec.output_format.bits
        ratio, values = len(self.signal) * self.channel.adc_bits / bits, spec.output_format.real(words)
        return {
            "cr": ratio,
            "cr_pins": ratio,
            **asdict(self._distortion(spec, original, values)),
            "sqnr_db": sqnr_db(exact, values),
            "float_prdn": float_prdn,
            **saturation_counts(model.saturations),
        }

    def model_output(self, spec: ChainSpec) -> Floats:
        """Run the model and then its decoder, which amplifies some errors far more than others."""
        samples, *_ = self._once_for_the_design(spec, self._run_float)
        return self._decoded(spec, spec.output_format.real(FixedChain(spec).process(samples)))

    def example(self, spec: ChainSpec, label: str) -> "Plot":
        signal = _compression(spec).signal
        return self.overlay(self.model_output(spec), label, self._reference(spec), signal.period)

    def _flushed(self, spec: ChainSpec) -> tuple[Ints, Floats]:
        """Hold the last sample until the decoder can restore it."""
        count = flush_length(_compression(spec), spec.graph.period, len(self.signal))
        samples, unrounded = self._samples(spec)
        return np.pad(samples, (0, count), "edge"), np.pad(unrounded, (0, count), "edge")

    def _reference(self, spec: ChainSpec) -> Floats:
        """What the decoder should give, in the record's codes."""
        values = FloatChain(spec).stages(self._samples(spec)[1])[_compression(spec).signal.name]
        return values * 2.0 ** self.lead.shift(spec.input_bits) + self.channel.adc_zero

    def _run_float(self, spec: ChainSpec) -> tuple[Ints, Original, Floats, float]:
        samples, unrounded = self._flushed(spec)
        original, exact = Original(self._reference(spec), self.channel.adc_zero), FloatChain(spec).process(unrounded)
        return samples, original, exact, self._distortion(spec, original, exact, of_float_model=True).prdn

    def _decoded(self, spec: ChainSpec, values: Floats, of_float_model: bool = False) -> Floats:
        """Decode to the record's codes. Samples are whole numbers, and the output of a filter is not."""
        compression = _compression(spec)
        wire, scale = compression.signal, 1 << self.lead.shift(spec.input_bits)
        decoded = ChainDecoder(spec, compression, of_float_model).process(values)
        decoded = decoded[: len(range(wire.first, len(self.signal), wire.period))] * scale + self.channel.adc_zero
        return np.rint(decoded) + (0 if of_float_model else scale // 2) if wire.name == INPUT else decoded

    def _distortion(
        self, spec: ChainSpec, original: Original, values: Floats, of_float_model: bool = False
    ) -> Distortion:
        return original.distortion_of_pieces([self._decoded(spec, values, of_float_model)])


def _compression(spec: ChainSpec) -> Compression:
    if not (compression := compression_of(spec)):
        raise InputError("some points of this sweep compress and some do not; sweep them apart")
    return compression


METER = ChainMeter
