"""A user's design described as a core, with the formats of its own ports and no model."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ecgrtl.golden.fixed.formats import QFormat
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.core import BenchLimits, Core, Exchange, sample_port
from ecgrtl.hdl.ports import MAX_TDATA_BITS, Port, Transfers
from ecgrtl.sim.user_rtl.guesses import data_port
from ecgrtl.sim.user_rtl.pin_map import find_port
from ecgrtl.sim.user_rtl.rtl import Sources, UserRtl

#: Nothing is known of the design's timing, so the bench waits a million cycles before it calls the design hung.
_LIMITS = BenchLimits(latency=250_000)

#: Stands for the format of a port that was not found. The check of the pins then says which.
_NO_PORT = QFormat(1, signed=False)


@dataclass(frozen=True, kw_only=True)
class _OpenSpec(Spec):
    core = "ecgrtl run"


class OpenCore(Core[_OpenSpec]):
    def __init__(self, sample: QFormat, result: QFormat, needs_data: bool) -> None:
        super().__init__(_OpenSpec())
        self._sample, self.result_format = sample, result
        self.optional_pins = () if needs_data else ("m_axis_tdata",)

    @classmethod
    def of(cls, rtl: UserRtl, sources: Sources, signed_ports: bool, needs_data: bool) -> "OpenCore":
        """Take the formats from the ports that `rtl` maps the data to, or else from the likeliest."""
        module = rtl.top_module(sources)
        sources.require_complete(module, rtl.params)
        ports = sources.ports(module, rtl.params)
        mapped = {name.lower() for names in rtl.pins.values() for name in names.replace("!", "").split(",")}

        def format_of(pin: str, direction: str) -> QFormat:
            name = rtl.pins.get(pin, pin if any(port.name == pin for port in ports) else None)
            spare = [port for port in ports if port.name.lower() not in mapped]
            port = find_port(module, ports, name.removeprefix("!")) if name else data_port(spare, direction)
            if port is None or name == "" or not port.width:
                return _NO_PORT
            word = QFormat(port.width, signed=port.signed or signed_ports)
            if word.bits + (not word.signed) > MAX_TDATA_BITS:
                raise InputError(
                    f"{port.place}: {port.name} is too wide, for a value must fit {MAX_TDATA_BITS} signed bits"
                )
            return word

        return cls(format_of("s_axis_tdata", "input"), format_of("m_axis_tdata", "output"), needs_data)

    @property
    def inputs(self) -> tuple[Port, ...]:
        return (sample_port(self._sample),)

    @property
    def output(self) -> Port:
        return Port("m_axis", "o", {"data": self.result_format})

    @property
    def bench_limits(self) -> BenchLimits:
        return _LIMITS

    def exchanges(self, chunks: Iterable[Ints]) -> Iterator[Exchange]:
        return (Exchange({"s_axis": self.inputs[0].transfers(samples)}, Transfers.none()) for samples in chunks)
