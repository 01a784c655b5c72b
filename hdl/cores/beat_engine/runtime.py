"""Routines that several programs for the engine use, and the widths that suit them all."""

from collections.abc import Callable
from typing import Any

from ecgrtl.golden.blocks.matching import Matching
from ecgrtl.golden.blocks.scalars import LOG_FRAC
from ecgrtl.hdl.cores.beat_engine.detector_port import POSITION_BITS
from ecgrtl.hdl.cores.beat_engine.matcher import Matcher
from ecgrtl.hdl.cores.beat_engine.streams import Input, Output
from ecgrtl.hdl.engine.compiler import compile_program
from ecgrtl.hdl.engine.instructions import Microcode
from ecgrtl.hdl.engine.language import RAM, Memory, bit_length, copy, receive, send

POSITION_MASK = (1 << POSITION_BITS) - 1
COUNT_MASK = (1 << 32) - 1


class Runtime:
    """Shared RAM and routines. Sends samples to the detector and dispatches its events."""

    def __init__(self, input_bits: int, widest: Matching) -> None:
        self.memory, self.factor_bits = Memory(), max(input_bits, 12) + 4
        self.matcher = Matcher(self.memory, widest)
        self.count = self.memory.word()  #: Samples since reset. A program must start it at 0.
        #: Routines of the programs, or 0 where there is no such program.
        self.encoder_event: Any = 0
        self.labeller_event: Any = 0
        self.labeller_sample: Any = 0

    def compiled(self, main: Callable[[], None]) -> Microcode:
        """Compile a program. The widest word is rate control's debt: 2^14 squared errors, and one more bit."""
        return compile_program(main, self.memory, min(2 * self.factor_bits + 16, 64), self.factor_bits)

    def feed(self, sample: int) -> None:
        self.count = (self.count + 1) & COUNT_MASK
        send(Output.DETECTOR, sample)
        while self.tell(receive(Input.EVENT)) >= 0:
            pass
        if self.labeller_sample:
            self.labeller_sample(sample)

    def settle(self) -> None:
        """Take every event that the samples so far complete."""
        while self.tell(receive(Input.LAST_EVENT)) >= 0:
            pass

    def tell(self, event: int) -> int:
        if event >= 0:
            if self.encoder_event:
                self.encoder_event(event)
            if self.labeller_event:
                self.labeller_event(event)
        return event

    def age(self, event: int) -> int:
        """How many samples have come from the event's position on."""
        return (self.count - event) & POSITION_MASK

    def clear(self, words: int, start: int) -> None:
        RAM[start] = 0
        words -= 1
        copy(start + 1, start, words)

    def log2(self, value: int) -> int:
        value += 1
        length = bit_length(value)
        dropped = max(length - (LOG_FRAC + 1), 0)
        return (((value >> dropped) << (LOG_FRAC + 1)) >> (length - dropped)) + (length << LOG_FRAC)
