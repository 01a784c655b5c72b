import numpy as np
from amaranth import Module, Signal, signed
from amaranth.sim import Simulator

from ecgrtl.golden.fixed import QFormat
from ecgrtl.hdl.blocks.multiples import Multiples


def test_any_constants_in_any_order():
    m, word = Module(), Signal(signed(4))
    multiples = Multiples(m, word, QFormat(4).range)
    constants = [*(np.random.default_rng(0).integers(0, 1 << 20, 12) | 1).tolist(), 3, 7, 255, 1]
    products = [multiples[constant] for constant in constants]

    async def bench(context):
        for value in range(-8, 8):
            context.set(word, value)
            assert [context.get(product) for product in products] == [value * constant for constant in constants]

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
