"""The choices that change how a core meets the design round it, and none of its outputs."""

from dataclasses import dataclass

from ecgrtl.golden.support.errors import unknown_name

RESETS = {
    "sync-high": "synchronous and active high",
    "sync-low": "synchronous and active low",
    "async-low": "asynchronous and active low",
}
DEFAULT_RESET = "sync-high"


@dataclass(frozen=True)
class Packaging:
    reset: str = DEFAULT_RESET  #: One of `RESETS`.
    registered: bool = False  #: Whether `m_axis` has a register slice, which costs one cycle of latency.
    idle_pin: bool = False  #: Whether there is an output `idle`, which is high when the clock may be stopped.

    def __post_init__(self) -> None:
        if self.reset not in RESETS:
            raise unknown_name("reset", self.reset, RESETS)

    @property
    def active_low(self) -> bool:
        return self.reset.endswith("low")

    @property
    def asynchronous(self) -> bool:
        return self.reset.startswith("async")

    @property
    def has_initial(self) -> bool:
        """The asynchronous form is for ASICs, in which nothing has a value at power-up."""
        return not self.asynchronous

    @property
    def reset_pin(self) -> str:
        return "rst_n" if self.active_low else "rst"
