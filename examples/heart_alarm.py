"""Two ecgrtl cores inside a design of your own: an ADC's samples in, a pulse for each beat and an alarm out.

`python examples/heart_alarm.py` simulates it on a few seconds of ECG that end in a pause.
"""

import numpy as np
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from ecgrtl.golden.qrs import QrsSpec
from ecgrtl.golden.records import open_record
from ecgrtl.golden.rhythm import Outcome, RhythmSpec
from ecgrtl.hdl.cores.qrs.top import Qrs
from ecgrtl.hdl.cores.rhythm.top import Rhythm

FS, ADC_BITS, ADC_ZERO = 360, 11, 1024


class HeartAlarm(wiring.Component):
    """`alarm` is high from an asystole until the next beat."""

    adc_code: In(ADC_BITS)
    adc_valid: In(1)
    adc_ready: Out(1)
    beat: Out(1)
    alarm: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.qrs = qrs = Qrs(QrsSpec(fs=FS, input_bits=ADC_BITS))
        m.submodules.rhythm = rhythm = Rhythm(RhythmSpec(fs=FS))
        wiring.connect(m, qrs.o, rhythm.i)

        m.d.comb += [
            qrs.i.payload.eq(self.adc_code - ADC_ZERO),
            qrs.i.valid.eq(self.adc_valid),
            self.adc_ready.eq(qrs.i.ready),
            rhythm.o.ready.eq(1),
        ]
        asystole = rhythm.o.payload.outcome == Outcome.ASYSTOLE
        m.d.sync += self.beat.eq(rhythm.o.valid & ~asystole & (rhythm.o.payload.outcome != Outcome.UNREADABLE))
        with m.If(rhythm.o.valid):
            m.d.sync += self.alarm.eq(asystole)
        return m


def simulate(codes: np.ndarray) -> tuple[list[float], float | None]:
    """The second of the signal at which each beat was reported, and that at which the alarm first rose."""
    design, beats, alarms = HeartAlarm(), [], []

    async def bench(context) -> None:
        context.set(design.adc_valid, 1)
        for index, code in enumerate(codes):
            context.set(design.adc_code, int(code))
            taken = False
            while not taken:
                *_, taken, beat, alarm = await context.tick().sample(design.adc_ready, design.beat, design.alarm)
                beats.extend([index / FS] * beat)
                alarms.extend([index / FS] * alarm)

    simulator = Simulator(design)
    simulator.add_clock(1 / 12e6)
    simulator.add_testbench(bench)
    simulator.run()
    return beats, min(alarms, default=None)


if __name__ == "__main__":
    ecg = open_record().read(0, 3 * FS)[:, 0]
    # A pause has a little noise. A line with none is a lead that is off, which is `Outcome.UNREADABLE`.
    pause = ecg[-1] + np.random.default_rng(0).integers(-2, 3, 3 * FS)
    beats, alarm = simulate(np.concatenate([ecg, pause]))
    print(f"{len(beats)} beats, reported at {', '.join(f'{second:.2f}' for second in beats)} s")
    print(f"alarm at {alarm:.2f} s")
