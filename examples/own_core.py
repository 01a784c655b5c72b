"""Describe a core of your own, and check its Verilog with all of ecgrtl's benches: a three-point smoother."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecgrtl.golden import Spec
from ecgrtl.golden.fixed import QFormat, QuantisationPoint, Quantiser
from ecgrtl.golden.records import open_record
from ecgrtl.hdl import Core, Exchange, Port, Steering
from ecgrtl.sim import cosimulate

SAMPLE = QFormat(12)
TAPS = (1, 2, 1)


@dataclass(frozen=True, kw_only=True)
class SmootherSpec(Spec):
    core = "smoother"


class Smoother(Core):
    """(x[n] + 2·x[n−1] + x[n−2]) / 4, rounded and then limited to 11 bits."""

    spec_type = SmootherSpec
    inputs = (Port("s_axis", "i", {"data": SAMPLE}),)
    output = Port("m_axis", "o", {"data": QFormat(11)})
    points = (QuantisationPoint("output", QFormat(14, frac=2), QFormat(11), "half_up", "saturate"),)
    latency = 1

    def exchanges(self, chunks):
        """The model. It keeps its history from one chunk to the next."""
        history, to_output = np.zeros(len(TAPS) - 1, np.int64), Quantiser(self.points[0])
        for samples in chunks:
            line = np.concatenate([history, samples])
            history = line[-len(history) :]
            smoothed = to_output(np.convolve(line, TAPS, "valid"))
            yield Exchange({"s_axis": self.inputs[0].transfers(samples)}, self.output.transfers(smoothed))

    def steerings(self):
        """An output depends on three samples. That is all that the search for limits and ties must know."""
        yield Steering(len(TAPS), self.exchange)


def check(verilog):
    pins = {"s_axis_tdata": "x", "s_axis_tvalid": "x_valid", "m_axis_tdata": "y", "m_axis_tvalid": "y_valid"}
    return cosimulate(Smoother(SmootherSpec()), [open_record().head(2000)], verilog=verilog, pins=pins)


if __name__ == "__main__":
    result = check(Path(__file__).with_name("smoother.v"))
    print("PASS" if result.passed else "FAIL", result.compared, "outputs compared")
    raise SystemExit(not result.passed)
