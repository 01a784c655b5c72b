"""Running a design whose output is a UART on the benches for streams."""

import dataclasses
from pathlib import Path

from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.sim.trial import Design

#: More than the monitor takes for a sample that gives no byte. The queue absorbs the pause between frames.
_IDLE_CYCLES = 80


def behind_receiver(design: Design, spec: MonitorSpec) -> Design:
    """`design` within `uart.v`, which gives the bytes of its UART on `m_axis`."""
    between_frames = 300 * (spec.levels + 1) + _IDLE_CYCLES * spec.codec.delay
    macros = {
        "DESIGN": design.module,
        "SAMPLE_BITS": design.inputs[0].width,
        "CYCLES_PER_BIT": f"32'd{spec.cycles_per_bit}",
        "IDLE_CYCLES": max(_IDLE_CYCLES, 2 * between_frames // min(spec.queue_length, spec.frame_length)),
    }
    harness = "".join(f"`define {name} {value}\n" for name, value in macros.items())
    harness += Path(__file__).with_suffix(".v").read_text()
    return dataclasses.replace(design, verilog=f"{design.verilog}\n{harness}", module="ecgrtl_uart_harness")
