"""The labeller as a program for the engine. `ecgrtl.golden.shape.fixed_model` is its model."""

from ecgrtl.golden.qrs.events import EVENT_FORMATS
from ecgrtl.golden.rhythm.outcomes import Outcome
from ecgrtl.golden.shape import spec as c
from ecgrtl.golden.shape.network import trained_network
from ecgrtl.golden.shape.spec import Feature, ShapeSpec
from ecgrtl.hdl.cores.beat_engine.detector_port import IS_BEAT, RR_PLACE, WIDTH_PLACE
from ecgrtl.hdl.cores.beat_engine.runtime import Runtime
from ecgrtl.hdl.cores.beat_engine.streams import Input, Output
from ecgrtl.hdl.cores.shape.label_port import OUTCOME_BITS
from ecgrtl.hdl.cores.shape.measures import FEATURES, Measures
from ecgrtl.hdl.engine.language import RAM, address, copy, dot, receive, send

#: More events than the detector can give in a tick.
QUEUE_LENGTH = 8
WIDTH_MASK, BELOW_RR_MASK = (1 << RR_PLACE) - (1 << WIDTH_PLACE), (1 << RR_PLACE) - 1
LONGEST_RR = EVENT_FORMATS["rr"].high


class Labeller:
    """Queues the detector's events, measures each beat, and sends its label once the next event has come."""

    def __init__(self, spec: ShapeSpec, runtime: Runtime) -> None:
        self.runtime, self.matcher, self.asystole = runtime, runtime.matcher, spec.asystole
        self.matching, self.ring = spec.lengths.matching, spec.lengths.ring
        self.narrowest = spec.narrowest
        runtime.labeller_event, runtime.labeller_sample = self.queue_event, self.take_sample
        memory, network = runtime.memory, trained_network()
        self.hidden_weights, self.output_weights = (memory.constant_table(layer.ravel().tolist()) for layer in network)
        self.units = len(network.hidden)
        self.hidden = memory.table(self.units + 1)
        self.events, self.samples = memory.table(QUEUE_LENGTH), memory.table(self.ring)
        self.queued, self.started, self.to_learn = memory.word(), memory.word(), memory.word()
        self.alarm = memory.word()  # The last one that was raised since the last beat, or 0.
        self.waiting, self.waiting_position = memory.word(), memory.word()  # The beat's event, or 0 for none.
        self.rejected_time = memory.word()  # From the last beat to the last spike since.
        self.measures = Measures(spec.lengths, runtime)

    def main(self) -> None:
        self.runtime.count = 0
        self.start()
        while True:
            self.runtime.feed(receive(Input.SAMPLE) >> 1)

    def start(self) -> None:
        self.queued = self.started = self.alarm = self.waiting = self.rejected_time = 0
        self.to_learn = c.LEARNING_BEATS
        self.runtime.clear(self.measures.size, self.measures.start)
        self.measures.features[FEATURES] = self.hidden[self.units] = c.BIAS_INPUT

    def queue_event(self, event: int) -> None:
        self.events[self.queued] = event
        self.queued += 1

    def take_sample(self, sample: int) -> None:
        self.samples[(self.runtime.count - 1) & (self.ring - 1)] = sample
        if not self.started:  # Before the first sample, the signal was flat.
            self.started = 1
            copy(address(self.samples, 1), address(self.samples), self.ring - 1)
        if not self.runtime.count & (c.TICK - 1):
            self.runtime.settle()
            for number in range(self.queued):
                self.take_event(self.events[number])
            self.queued = 0

    def take_event(self, event: int) -> None:
        rr = event >> RR_PLACE
        if rr:
            rr = min(rr + self.rejected_time, LONGEST_RR)
            event = (rr << RR_PLACE) + (event & BELOW_RR_MASK)
        if event & IS_BEAT or not rr:
            self.rejected_time = 0
        width = (event & WIDTH_MASK) >> WIDTH_PLACE
        age = self.runtime.age(event)
        position = self.runtime.count - age
        if self.waiting:
            if rr:
                self.measures.features[Feature.AFTER] = self.measures.against_usual(self.measures.fine_log2(rr))
            self.give(self.waiting, self.waiting_position, self.classify())
            self.waiting = 0
        if rr > self.asystole:
            self.raise_alarm(event, position, Outcome.ASYSTOLE)
        if not rr and not event & IS_BEAT:
            self.raise_alarm(event, position, Outcome.UNREADABLE)
        if event & IS_BEAT and width <= self.narrowest:
            self.rejected_time = rr
            self.give(event, position, Outcome.REJECTED)
        elif event & IS_BEAT:
            self.waiting = event
            self.waiting_position = position
            self.alarm = 0
            age = min(max(age, self.matching.half + self.matching.shift), self.ring - self.matching.before)
            self.matcher.shift = self.matching.shift
            self.matcher.take(address(self.samples), self.ring - 1, self.runtime.count - age)
            self.measures.measure(rr, width)

    def raise_alarm(self, event: int, position: int, outcome: int) -> None:
        if outcome != self.alarm:
            self.alarm = outcome
            self.give(event & ~WIDTH_MASK, position, outcome)

    def classify(self) -> int:
        if self.to_learn:
            self.to_learn -= 1
            return Outcome.LEARNING
        for unit in range(self.units):
            weights = address(self.hidden_weights, unit * (FEATURES + 1))
            self.hidden[unit] = max(dot(weights, address(self.measures.features), FEATURES + 1) >> c.WEIGHT_FRAC, 0)
        ventricular = dot(address(self.output_weights), address(self.hidden), self.units + 1)
        premature = dot(address(self.output_weights, self.units + 1), address(self.hidden), self.units + 1)
        mean = address(self.measures.scores, self.measures.nearest)
        self.measures.move(mean, self.measures.gain_shift, ventricular)
        if ((RAM[mean] >> c.MEAN_FRAC) + ventricular) >> 1 > max(premature, 0):
            return Outcome.VENTRICULAR
        if premature > c.PREMATURE_SCORE and self.measures.features[Feature.BEFORE] <= -c.EARLY:
            return Outcome.PREMATURE
        return Outcome.NORMAL

    def give(self, event: int, position: int, outcome: int) -> None:
        send(Output.LABEL, ((event >> WIDTH_PLACE) << OUTCOME_BITS) + outcome)
        send(Output.POSITION, position)
