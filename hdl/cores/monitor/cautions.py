"""The settings with which a monitor could not keep up with ECG."""

import math
from collections.abc import Iterator

from ecgrtl.golden.blocks.framing import CRC_BYTES
from ecgrtl.golden.monitor.link import ANNOUNCEMENT, REPORT_BYTES
from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.hdl.blocks.uart import BITS_PER_BYTE
from ecgrtl.hdl.load import ClockNeeds, Load, residual_bits

_BEATS_A_SECOND = 2

#: With its announcement, its CRC and its two flags.
_BYTES_A_BEAT = REPORT_BYTES + len(ANNOUNCEMENT) + CRC_BYTES + 2


def least_baud(spec: MonitorSpec) -> int:
    """Estimate the baud rate that ECG fills. The code takes a residual's bits, and one more for its length."""
    code_bytes = spec.fs * (residual_bits(spec.input_bits, spec.step) + 1) / 8
    return math.ceil(BITS_PER_BYTE * (code_bytes + _BEATS_A_SECOND * _BYTES_A_BEAT))


def cautions(spec: MonitorSpec, load: Load) -> Iterator[str]:
    """Give a sentence for each setting that is too small for the `load` that ECG puts on the monitor's cores."""
    needs, drops = ClockNeeds(spec.fs, load), "so the monitor may drop samples"
    if (depth := needs.fifo_depth(spec.clock_hz)) is None:
        yield (
            f"clock_hz={spec.clock_hz} is too slow for ECG at fs={spec.fs:g} with encoder={spec.encoder} and "
            f"labels={spec.labels}, {drops}; set clock_hz to at least {needs.slowest_hz}"
        )
    elif depth > spec.queue_length:
        yield (
            f"queue_length={spec.queue_length} is too short for the encoder's pauses at clock_hz={spec.clock_hz}, "
            f"{drops}; set queue_length to at least {depth}, or raise clock_hz"
        )
    if spec.baud < least_baud(spec):
        yield (
            f"baud={spec.baud} is too slow for ECG at fs={spec.fs:g} with step={spec.step:g}, {drops}; "
            f"set baud to at least {least_baud(spec)}, or raise step"
        )
