"""The handshake monitor of the Python benches. `backends/native.cpp` holds the same rules in C++."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ecgrtl.hdl.ports import Transfers
from ecgrtl.sim.trial import DATA_CHANGED, SURPLUS_LIMIT, TIMEOUT, VALID_DROPPED, Capture, Design, Trial

Transfer = tuple[int, int]  #: `tdata` and `tlast`.


class Monitor:
    """Watches the ports once a cycle, checks the handshake, and says when a trial is over."""

    def __init__(self, design: Design, trial: Trial, cycle: int) -> None:
        self._design, self._trial = design, trial
        inputs, waits = trial.exchange.inputs, sorted(trial.exchange.waits)
        self._totals = {port.name: len(inputs.get(port.name, ())) for port in design.inputs}
        self._waits = {name: deque(wait for wait in waits if wait.port == name) for name in self._totals}
        self.sent = dict.fromkeys(self._totals, 0)
        self.cycle = self._last_input_cycle = self._last_transfer_cycle = cycle
        self.fault: str | None = None
        self.draining = False
        self._held: Transfer | None = None
        self._output_cycles: list[int] = []
        self._drained = 0

    def released(self, port: str) -> int:
        """How many of an input's transfers may have been offered by now."""
        waits = self._waits[port]
        while waits and self.sent[waits[0].other] >= waits[0].after:
            waits.popleft()
        return waits[0].number if waits else self._totals[port]

    def observe(self, accepted: Sequence[str], offered: Transfer | None, ready: bool) -> None:
        """Take in one cycle: the inputs that moved a transfer, and the state of the output."""
        if self._held is not None and offered != self._held:
            self.fault = VALID_DROPPED if offered is None else DATA_CHANGED
        self._held = None if ready else offered
        for port in accepted:
            self.sent[port] += 1
            self._last_input_cycle = self._last_transfer_cycle = self.cycle
        if offered is not None and ready:
            self._output_cycles.append(self.cycle)
            self._last_transfer_cycle = self.cycle
        self.cycle += 1

        self._drained += self.draining
        self.draining = self.sent == self._totals and self._surplus >= 0
        if not self.draining and self.quiet_cycles > self._design.timeout:
            self.fault = self.fault or TIMEOUT

    @property
    def quiet_cycles(self) -> int:
        """Cycles since anything crossed a port."""
        return self.cycle - self._last_transfer_cycle

    @property
    def cycles_left(self) -> int:
        """How long the trial goes on if nothing more happens."""
        return self._design.drain - self._drained if self.draining else self._design.timeout - self.quiet_cycles

    def skip(self, cycles: int) -> None:
        """Take in cycles in which nothing was offered or accepted."""
        self.cycle += cycles
        self._drained += cycles * self.draining

    @property
    def finished(self) -> bool:
        abandon_after = self._trial.abandon_after
        return (
            self.fault is not None
            or self._drained >= self._design.drain
            or self._surplus >= SURPLUS_LIMIT
            or (abandon_after is not None and self.sent[self._design.inputs[0].name] >= abandon_after)
        )

    def capture(self, received: Sequence[Transfer]) -> Capture:
        data, last = np.array(received, np.uint64).reshape(-1, 2).T
        cycles = np.array(self._output_cycles, np.int64)
        return Capture(Transfers(data, last.astype(bool)), cycles, self._last_input_cycle, self.cycle, self.fault)

    @property
    def _surplus(self) -> int:
        return len(self._output_cycles) - len(self._trial.exchange.expected)
