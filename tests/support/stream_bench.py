"""Driving one component's streams in Amaranth's simulator, with stalls on every side."""

import random

from amaranth import ClockDomain, Module
from amaranth.sim import Simulator


def run_streams(component, sends, takes, fixed=(), seed=0, cycles=20_000):
    """Send each (stream, words), and return what each (stream, count) gave. `fixed` pairs signals with values."""
    rng, received = random.Random(seed), [[] for _ in takes]

    def sender(port, words):
        async def send(context):
            for word in words:
                for _ in range(rng.randint(1, 3)):
                    await context.tick()
                context.set(port.payload, word)
                context.set(port.valid, 1)
                while not (await context.tick().sample(port.ready))[-1]:
                    pass
                context.set(port.valid, 0)

        return send

    async def take(context):
        for signal, value in fixed:
            context.set(signal, value)
        for _ in range(cycles):
            for port, _ in takes:
                context.set(port.ready, rng.random() < 0.6)
            for (port, _), words in zip(takes, received, strict=True):
                if context.get(port.valid & port.ready):
                    words.append(context.get(port.payload))
            await context.tick()
            if all(len(words) >= count for (_, count), words in zip(takes, received, strict=True)):
                return

    m = Module()
    m.domains.sync = ClockDomain()
    m.submodules.component = component
    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    for port, words in sends:
        simulator.add_testbench(sender(port, words), background=True)
    simulator.add_testbench(take)
    simulator.run()
    return received
