"""Running the start of a record through a core's gates in real time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecgrtl.golden.records import Record
from ecgrtl.golden.records.core_input import CoreInput
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.core import Core
from ecgrtl.hdl.cores import describe
from ecgrtl.hdl.synth.ice40 import CLOCK_MHZ
from ecgrtl.hdl.synth.targets import PLAIN_GATES, gate_netlist
from ecgrtl.sim.activity import gates
from ecgrtl.sim.activity.bench import TooSlow, checked_run
from ecgrtl.sim.activity.netlist import Circuit, read_circuit

#: How much of a record is run. That is a dozen beats at 360 Hz.
SAMPLES = 4096


@dataclass(frozen=True)
class Activity:
    """What switches for each sample, over all the cycles from one sample to the next."""

    toggles: float  #: Changes of level at the inputs, and at the output of every gate, flip-flop and RAM.
    clock_toggles: float  #: Those at the clock pins of the flip-flops, with no clock gating.
    ram_reads: float  #: Those of ROMs too.
    ram_writes: float
    busy_cycles: float  #: Cycles in which anything but the clock changed. The rest could be gated.


def check_clock(clock_mhz: float) -> None:
    if not 0 < clock_mhz <= 10_000:
        raise InputError(f"the clock must be above 0 and at most 10000 MHz, not {clock_mhz:g}")


def takes_records(core: Core[Any]) -> bool:
    """Whether a bench can feed the core. It cannot feed one that reads an ADC by itself."""
    return core.inputs[0] in core.ports


def input_chunks(core: Core[Any], record: Record, scaled: bool) -> Iterator[Ints]:
    """A record as the core's input. If `scaled`, one from a narrower ADC is scaled up, as co-simulation does."""
    bits, leads = core.sample_format.bits, core.leads if len(record.leads) == core.leads else 1
    scanned = [CoreInput.scan(record.select(lead)) for lead in range(leads)]
    for columns in zip(*(lead.stimulus_chunks(bits) if scaled else lead.chunks(bits) for lead in scanned), strict=True):
        yield np.column_stack(columns) if leads > 1 else columns[0]


def first_samples(core: Core[Any], record: Record, scaled: bool) -> Ints:
    """The part of a record that gates are given."""
    if not takes_records(core):
        raise InputError(f"this {core.spec.core} core reads an ADC by itself, so it cannot be given a record")
    if not record.length:
        raise InputError(f"{record.name} has no samples")
    return np.concatenate(list(input_chunks(core, record.head(SAMPLES), scaled)))


def run_in_real_time(core: Core[Any], circuit: Circuit, samples: Ints, fs: float, clock_mhz: float) -> gates.Counts:
    """Give a core's netlist `fs` samples a second. It must keep up, and give what the model gives."""
    try:
        return checked_run(core, circuit, core.exchange(samples), round(len(samples) * clock_mhz * 1e6 / fs))
    except TooSlow as error:
        raise InputError(f"{error} with {fs:g} Hz at {clock_mhz:g} MHz; raise the clock") from None


def switching_activity(spec: Spec, record: Record, clock_mhz: float = CLOCK_MHZ, scaled: bool = False) -> Activity:
    """Synthesise the core to plain gates, and run the start of a record through them in real time.

    The outputs are compared with the model's, so the activity is that of a design that works.

    Args:
        scaled: Scale a record from a narrower ADC up to the input's width, as co-simulation does.
    """
    check_clock(clock_mhz)
    core = describe(spec)
    samples = first_samples(core, record, scaled)
    circuit = read_circuit(gate_netlist(spec), PLAIN_GATES)
    counts = run_in_real_time(core, circuit, samples, record.fs, clock_mhz)
    duration = round(len(samples) * clock_mhz * 1e6 / record.fs)
    return Activity(
        toggles=float(counts.toggles.sum() / len(samples)),
        clock_toggles=2 * len(circuit.netlist.flip_flops) * duration / len(samples),
        ram_reads=float(counts.reads.sum() / len(samples)),
        ram_writes=float(counts.writes.sum() / len(samples)),
        busy_cycles=float(counts.cycles[gates.BUSY] / len(samples)),
    )
