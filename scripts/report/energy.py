"""An estimate of energy, in tables and words."""

from ecgrtl.golden.records import Record
from ecgrtl.hdl.synth.asic.cells import ClockGate
from ecgrtl.scripts.report.table import Table
from ecgrtl.sim.activity import Energy, Technology
from ecgrtl.sim.activity.measure import SAMPLES

LEFT_OUT = (
    "These are estimates before layout. They leave out wires, clock buffers, glitches, pads, and the area and leakage "
    "of large memories, and timing is not checked."
)


def conditions(technology: Technology, record: Record, clock_mhz: float) -> str:
    """Say what an estimate holds for."""
    library = technology.library
    if not library.smallest(ClockGate):
        gating = "which has no clock gate"
    else:
        gating = "with clock gates" if technology.gate_clocks else "without clock gates"
    return (
        f"Energy is for each sample, in {library.name} at {library.volts:g} V, {gating}, on the first "
        f"{min(record.length, SAMPLES):,} samples of {record.name} at {record.fs:g} Hz with a {clock_mhz:g} MHz "
        f"clock. A bit that is sent costs {technology.radio_nj:g} nJ, and an access to a large memory "
        f"{technology.ram_pj:g} pJ."
    )


def block_table(energy: Energy) -> Table:
    columns = "block", "µm²", "clock, nJ", "logic, nJ", "memory, nJ", "all, nJ", "leakage, µW"
    rows = [
        (name, round(of.area_um2), of.clock_nj, of.logic_nj, of.memory_nj, of.nj_per_sample, of.leakage_uw)
        for name, of in (*energy.blocks.items(), ("the core", energy.core))
    ]
    return Table(columns, rows)


def summary_lines(energy: Energy) -> list[str]:
    core = energy.core
    dynamic = {"clock": core.clock_nj, "logic": core.logic_nj, "memory": core.memory_nj}
    parts = ", ".join(f"{name} {nj * energy.fs / 1e3:.3g}" for name, nj in dynamic.items())
    memories = (
        f" Outside that area are {energy.ram_bits:,} bits of RAM and {energy.rom_bits:,} of ROM, with "
        f"{energy.accesses:.4g} accesses a sample."
    )
    return [
        f"Area: {core.area_um2:,.0f} µm², with {energy.flip_flops:,} flip-flops and {energy.clock_gates} clock gates."
        + memories * bool(energy.ram_bits or energy.rom_bits),
        f"Power: {energy.power_uw:.3g} µW ({parts}, leakage {core.leakage_uw:.3g}).",
        f"With leakage and a radio: {energy.total_nj:.4g} nJ a sample, of which {energy.radio_nj:.4g} send "
        f"{energy.bits_per_sample:.4g} bits.",
        f"The netlist gave the model's {energy.outputs_checked:,} outputs.",
    ]
