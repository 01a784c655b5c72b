"""Reading the bytes on a UART's line from the times of its edges."""

from bisect import bisect_right
from collections.abc import Sequence

TX_PIN = "uart_tx"

#: A start bit, eight data bits from the lowest, and a stop bit.
FRAME_BITS = 10


def received_bytes(edges: Sequence[int], cycles_per_bit: int) -> list[int]:
    """The line rests high, and changes level in each cycle of `edges`. A frame with no stop bit gives no byte."""
    received, start = [], 0
    while start < len(edges):
        middles = (edges[start] + bit * cycles_per_bit + cycles_per_bit // 2 for bit in range(FRAME_BITS))
        passed = [bisect_right(edges, cycle) for cycle in middles]
        first, *data, last = (1 - count % 2 for count in passed)
        if last and not first:
            received.append(sum(level << place for place, level in enumerate(data)))
        start = passed[-1] + passed[-1] % 2
    return received
