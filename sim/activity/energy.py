"""The area, energy and power of a core in a standard-cell library, estimated before layout."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ecgrtl.golden.records import Record
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.cores import describe
from ecgrtl.hdl.synth.asic.cells import ClockGate, FlipFlop
from ecgrtl.hdl.synth.asic.library import Library
from ecgrtl.hdl.synth.asic.mapping import MappedCore, map_core
from ecgrtl.hdl.synth.ice40 import CLOCK_MHZ
from ecgrtl.sim.activity.blocks import blocks_of
from ecgrtl.sim.activity.gates import Counts
from ecgrtl.sim.activity.measure import check_clock, first_samples, input_chunks, run_in_real_time
from ecgrtl.sim.activity.netlist import Circuit, nets_of, read_circuit

#: An nRF52832 that sends at 1 Mbit/s spends 16 to 21 nJ on a bit, before any protocol's overhead.
RADIO_NJ = 20.0

#: An assumption. The true price is in the datasheet of the macro that is used.
RAM_PJ = 10.0

_MOST_PRICE = 1e9


@dataclass(frozen=True)
class Technology:
    """What a core is made of, and the prices of what lies outside its cells."""

    library: Library
    gate_clocks: bool = True  #: Whether to use the library's clock gate, if it has one.
    radio_nj: float = RADIO_NJ  #: For each bit that is sent.
    ram_pj: float = RAM_PJ  #: For each access to a RAM or ROM that is too large to be made of cells.

    def __post_init__(self) -> None:
        for name in ("radio_nj", "ram_pj"):
            if not 0 <= (price := getattr(self, name)) <= _MOST_PRICE:
                raise InputError(f"{name} must be from 0 to {_MOST_PRICE:.0e}, not {price:g}")

    def map(self, core: Core[Any]) -> MappedCore:
        return map_core(core, self.library, self.gate_clocks)


@dataclass(frozen=True)
class Share:
    """The cost of a block, or of a whole core. Energies are for one sample, with the idle cycles up to the next."""

    area_um2: float = 0.0  #: Of the cells, and so without the large memories.
    clock_nj: float = 0.0  #: In clock gates, and at the clock pins of flip-flops.
    logic_nj: float = 0.0  #: At every other pin.
    memory_nj: float = 0.0  #: In accesses to the large memories.
    leakage_uw: float = 0.0

    @property
    def nj_per_sample(self) -> float:
        """All but leakage, which depends on time and not on work."""
        return self.clock_nj + self.logic_nj + self.memory_nj


def _total(shares: Iterable[Share]) -> Share:
    return Share(*map(math.fsum, zip(*(vars(share).values() for share in shares), strict=True)))


@dataclass(frozen=True)
class Energy:
    """What a core costs while it runs ECG."""

    core: Share
    blocks: dict[str, Share]  #: They add up to `core`.
    fs: float
    flip_flops: int
    clock_gates: int
    ram_bits: int  #: In memories that stay whole. The others are among the cells.
    rom_bits: int
    accesses: float  #: To those memories, for each sample.
    bits_per_sample: float  #: What the output's pins carry.
    radio_nj: float  #: The cost of sending them.
    outputs_checked: int  #: How many outputs the netlist gave. All were the model's.

    @property
    def leakage_nj(self) -> float:
        return self.core.leakage_uw * 1e3 / self.fs

    @property
    def power_uw(self) -> float:
        """Of the core, with its leakage."""
        return self.core.nj_per_sample * self.fs / 1e3 + self.core.leakage_uw

    @property
    def total_nj(self) -> float:
        """For each sample: the core, its leakage and the radio."""
        return self.core.nj_per_sample + self.leakage_nj + self.radio_nj

    def to_dict(self) -> dict[str, Any]:
        figures = {name: value for name, value in vars(self).items() if name not in ("core", "blocks")}
        blocks = {name: vars(share) | {"nj_per_sample": share.nj_per_sample} for name, share in self.blocks.items()}
        sums = {"nj_per_sample": self.core.nj_per_sample, "power_uw": self.power_uw, "total_nj": self.total_nj}
        return vars(self.core) | sums | figures | {"blocks": blocks}


class PinCost(NamedTuple):
    """What one toggle of a net costs at one pin of a cell."""

    cell: str
    net: int
    switching_pj: float  #: ½CV² of an input's own capacitance.
    internal_pj: float


def pin_costs(module: Mapping[str, Any], library: Library) -> Iterator[PinCost]:
    pins = [
        (name, library.cells[cell["type"]], pin, net)
        for name, cell in module["cells"].items()
        if cell["type"] in library.cells
        for pin, bits in cell["connections"].items()
        for net in nets_of(bits)
    ]
    loads_pf: dict[int, float] = defaultdict(float)
    for _, cell, pin, net in pins:
        loads_pf[net] += cell.capacitances_pf.get(pin, 0.0)
    for name, cell, pin, net in pins:
        switching = cell.capacitances_pf.get(pin, 0.0) * library.volts**2 / 2
        yield PinCost(name, net, switching, cell.internal[pin].at(loads_pf[net]))


def _accesses(circuit: Circuit, counts: Counts) -> Ints:
    """Count those of each memory."""
    memories = np.concatenate([circuit.netlist.reads["memory"], circuit.netlist.writes["memory"]])
    return np.bincount(memories, np.concatenate([counts.reads, counts.writes]), len(circuit.memories)).astype(np.int64)


def _by_block(
    module: Mapping[str, Any], circuit: Circuit, counts: Counts, technology: Technology, samples: int
) -> dict[str, Share]:
    """The cost of each block, dearest first."""
    blocks, cells, shares = blocks_of(module), technology.library.cells, defaultdict(list)
    for name, cell in module["cells"].items():
        if kind := cells.get(cell["type"]):
            shares[blocks[name]].append(Share(kind.area_um2, leakage_uw=kind.leakage_uw))
    toggles, clocks = counts.toggles.copy(), set(circuit.clock_nets.tolist())
    toggles[circuit.clock_nets] = 2 * counts.pulses
    for cost in pin_costs(module, technology.library):
        nj = int(toggles[cost.net]) * (cost.switching_pj + cost.internal_pj) / 1e3 / samples
        shares[blocks[cost.cell]].append(Share(clock_nj=nj) if cost.net in clocks else Share(logic_nj=nj))
    for name, accesses in zip(circuit.memories, _accesses(circuit, counts), strict=True):
        shares[blocks[name]].append(Share(memory_nj=int(accesses) * technology.ram_pj / 1e3 / samples))
    totals = {block: _total(parts) for block, parts in shares.items()}
    return dict(sorted(totals.items(), key=lambda item: -item[1].nj_per_sample))


def bits_on_pins(core: Core[Any], record: Record, scaled: bool = False) -> float:
    """Count the bits that the model sends for each sample of a whole record, with each word as wide as its format."""
    outputs = sum(len(piece.expected) for piece in core.exchanges(input_chunks(core, record, scaled)))
    return outputs * sum(word.bits for word in core.output.fields.values()) / record.length


def estimate_energy(
    spec: Spec | Core[Any], record: Record, technology: Technology, clock_mhz: float = CLOCK_MHZ, scaled: bool = False
) -> Energy:
    """Map the core to a library, run the start of a record through that netlist in real time, and price each toggle.

    The netlist's outputs must be the model's. The radio's bits are counted on the whole record.

    Args:
        scaled: Scale a record from a narrower ADC up to the input's width, as co-simulation does.
    """
    check_clock(clock_mhz)
    core, cells = describe(spec), technology.library.cells
    samples = first_samples(core, record, scaled)
    if not (outputs := len(core.exchange(samples).expected)):
        raise InputError(f"the first {len(samples)} samples of {record.name} give no output to check the netlist by")
    mapped = technology.map(core)
    module = mapped.module()
    circuit = read_circuit(module, {name: cell.behaviour for name, cell in cells.items()}, random_start=True)
    counts = run_in_real_time(mapped.core, circuit, samples, record.fs, clock_mhz)

    blocks, bits = _by_block(module, circuit, counts, technology, len(samples)), bits_on_pins(core, record, scaled)
    used = [cells[cell["type"]].behaviour for cell in module["cells"].values() if cell["type"] in cells]
    return Energy(
        core=_total(blocks.values()),
        blocks=blocks,
        fs=record.fs,
        flip_flops=sum(isinstance(each, FlipFlop) for each in used),
        clock_gates=sum(isinstance(each, ClockGate) for each in used),
        ram_bits=mapped.macro_bits("RAM"),
        rom_bits=mapped.macro_bits("ROM"),
        accesses=float(_accesses(circuit, counts).sum() / len(samples)),
        bits_per_sample=bits,
        radio_nj=bits * technology.radio_nj,
        outputs_checked=outputs,
    )
