"""A chain: its nodes in one of two architectures, a queue if it ends in several bands, and perhaps a Rice coder."""

import math

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ecgrtl.golden.chain import ChainSpec
from ecgrtl.golden.chain.decoder import compression_of
from ecgrtl.hdl.blocks.streams import connect_as, words
from ecgrtl.hdl.cores.chain.bands import band_queue, queue_depth, tagged_words
from ecgrtl.hdl.cores.chain.nodes import verilog_names
from ecgrtl.hdl.cores.chain.parallel import depths, parallel_datapath
from ecgrtl.hdl.cores.chain.rice import RiceCoder
from ecgrtl.hdl.cores.chain.serial import serial_datapath
from ecgrtl.hdl.load import Load, residual_bits


class Chain(wiring.Component):
    """The datapath that a `ChainSpec` describes. Each node is a module, which is named after its stage.

    Parameters:
        spec: The chain.

    Members:
        i: In stream of samples in `spec.input_format`, with the ADC zero removed.
        o: Out stream of words in `spec.output_format` or, with Rice coding, of bytes.

    Timing:
        The parallel form takes a sample in every cycle, with one cycle of latency for each node on the longest path.
        The serial form takes a cycle for each node and each product, two more for each sum of products, and two to take
        the sample and give the results. With Rice coding, both figures allow for the longest code.
    """

    def __init__(self, spec: ChainSpec | None = None) -> None:
        self.spec = spec = spec or ChainSpec()
        output = stream.Signature(8) if spec.coding == "rice" else words(spec.output_format)
        super().__init__({"i": In(words(spec.input_format)), "o": Out(output)})

        # The serial form's timing follows from what its nodes ask of the multiplier, so the logic is built here.
        self._module = m = Module()
        graph, advance = spec.graph, Signal(name="advance")
        # No stage's name starts with a space, so these two cannot be taken for one.
        names = verilog_names(graph, " multiplier", " rice_coder")
        if spec.arch == "parallel":
            bands = parallel_datapath(m, graph, names, self.i, advance)
            latency, cycles = max(depths(graph)[wire.name] for wire in graph.outputs), 1.0
        else:
            bands, waits = serial_datapath(m, graph, names, self.i, advance)
            latency = len(graph.nodes) + sum(waits.values()) + 1
            cycles = len(graph.nodes) + sum(waits[node.name] / node.output.period for node in graph.nodes) + 2

        if spec.coding == "rice":
            m.submodules[names[" rice_coder"]] = coder = RiceCoder(graph)
            wiring.connect(m, coder.o, wiring.flipped(self.o))
            in_a_row, word_cycles = coder.i, coder.cycles
        else:
            in_a_row, word_cycles = tagged_words(graph).create(path=("words",)), 1
            connect_as(m, in_a_row, self.o, in_a_row.payload.data)
        m.d.comb += advance.eq(band_queue(m, graph, bands, in_a_row))

        queued = queue_depth(graph) if len(bands) > 1 else int(spec.coding == "rice")
        leaving = word_cycles * sum(1 / wire.period for wire in graph.outputs)
        self.latency = latency + math.ceil(queued * word_cycles)
        self.cycles_per_sample = cycles + leaving if word_cycles > 1 and cycles > 1 else max(cycles, leaving)
        if spec.coding == "rice" and compression_of(spec):
            # The code of a residual has its bits, about two in unary, and a cycle for each byte.
            ecg_share = (residual_bits(graph.output_format.bits, 0) + 2) * 9 / 8 / word_cycles
            self.ecg_load = Load(min(cycles + leaving * ecg_share, self.cycles_per_sample), self.latency)

    def elaborate(self, platform: object) -> Module:
        return self._module
