"""The engine's streams, as the programs and the blocks round them number them. A core connects those that it uses."""

from enum import IntEnum


class Input(IntEnum):
    EVENT = 0  #: See `DetectorPort`.
    LAST_EVENT = 1
    SAMPLE = 2  #: Twice the sample, plus its `last`.
    STEP = 3  #: Waits for a sample, and leaves it there. Gives a step that has come since the last time, or −1.


class Output(IntEnum):
    DETECTOR = 0
    LABEL = 1  #: See `LabelPort`.
    POSITION = 2
    SYMBOL = 3  #: The fields of a symbol, as the binariser takes them.
    BYTE = 4  #: Plus `LAST_BYTE` at the end of a frame's content.
    FINISH = 5  #: Ends the coder's bytes for this frame.
    RESTART = 6  #: Gives the coder its initial probabilities.
