import numpy as np
import pytest
from amaranth.sim import Simulator

from ecgrtl.golden import fixed
from ecgrtl.hdl.blocks.quantiser import Quantiser


@pytest.mark.parametrize("rounding", fixed.ROUNDINGS)
@pytest.mark.parametrize("overflow", fixed.OVERFLOWS)
@pytest.mark.parametrize(("bits", "frac"), [(3, 0), (4, 1), (5, 2), (6, 4), (10, 3), (2, -3), (2, -4), (3, -7)])
def test_every_word(rounding, overflow, bits, frac):
    point = fixed.QuantisationPoint("p", fixed.QFormat(6, 2), fixed.QFormat(bits, frac), rounding, overflow)
    block, seen = Quantiser(point), []

    async def bench(context):
        context.set(block.i.valid, 1)
        context.set(block.o.ready, 1)
        for word in range(-32, 32):
            context.set(block.i.payload, word)
            await context.tick()
            seen.append(context.get(block.o.payload))

    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == fixed.Quantiser(point)(np.arange(-32, 32)).tolist()
