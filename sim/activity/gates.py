"""A cycle simulator for gates that counts what switches. Gates have no delay, so there are no glitches.

Only gates with an input that has changed are evaluated, and a design at rest is not simulated at all. That makes
the tens of thousands of cycles between two samples cheap, which they are not in a Verilog simulator.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

from ecgrtl.golden.support.arrays import Ints
from ecgrtl.sim.activity.netlist import ASYNC_READ, NAND, Bits, Netlist

#: The counters.
TOGGLES, READS, WRITES, BUSY_CYCLES, CYCLES = range(5)

#: Nodes are marked as stale in groups of 2^this too, so that a quiet cycle skips nearly all of them.
_GROUP_SHIFT = 5


class State(NamedTuple):
    counts: Ints
    stale: Bits  #: For each node, whether an input has changed since it was evaluated.
    stale_groups: Bits
    next_levels: Bits  #: What the outputs of flip-flops and clocked reads are about to become.
    addresses: Ints  #: What each read port addresses.

    @classmethod
    def of(cls, netlist: Netlist) -> "State":
        nodes = len(netlist.nodes)
        stale, groups = np.ones(nodes, np.uint8), np.ones((nodes >> _GROUP_SHIFT) + 1, np.uint8)
        return cls(
            np.zeros(CYCLES + 1, np.int64), stale, groups, netlist.levels.copy(), np.zeros(len(netlist.reads), np.int64)
        )


@numba.njit(cache=True, nogil=True)
def _drive(netlist: Netlist, state: State, nets: NDArray[Any], levels: Bits) -> None:
    """Give each of `nets` the level that `levels` has for it."""
    for net in nets:
        if netlist.levels[net] != levels[net]:
            netlist.levels[net] = levels[net]
            state.counts[TOGGLES] += 1
            for load in range(netlist.fanout_start[net], netlist.fanout_start[net + 1]):
                node = netlist.fanout[load]
                state.stale[node] = state.stale_groups[node >> _GROUP_SHIFT] = 1


@numba.njit(cache=True, nogil=True)
def _word_start(netlist: Netlist, port: Any) -> int:
    """Where the word that a port addresses starts in `contents`, or −1 if there is no such word."""
    address = 0
    for bit in range(port.address_bits):
        address |= int(netlist.levels[netlist.buses[port.address + bit]]) << bit
    word = address - port.first_word
    return port.base + word * port.width if 0 <= word < port.words else -1


@numba.njit(cache=True, nogil=True)
def _fetch(netlist: Netlist, state: State, port: Any, start: int) -> None:
    for bit in range(port.width):
        state.next_levels[netlist.buses[port.data + bit]] = netlist.contents[start + bit] if start >= 0 else 0


@numba.njit(cache=True, nogil=True)
def _read_at_once(netlist: Netlist, state: State, number: int) -> None:
    """A read port with no clock makes an access whenever its address changes."""
    port = netlist.reads[number]
    start = _word_start(netlist, port)
    state.counts[READS] += start != state.addresses[number]
    state.addresses[number] = start
    _fetch(netlist, state, port, start)
    _drive(netlist, state, netlist.buses[port.data : port.data + port.width], state.next_levels)


@numba.njit(cache=True, nogil=True)
def _settle(netlist: Netlist, state: State) -> None:
    levels, nodes, fanout_start, fanout = netlist.levels, netlist.nodes, netlist.fanout_start, netlist.fanout
    stale, stale_groups, toggles = state.stale, state.stale_groups, 0
    for group in range(len(stale_groups)):
        if not stale_groups[group]:
            continue
        for node in range(group << _GROUP_SHIFT, min((group + 1) << _GROUP_SHIFT, len(nodes))):
            if not stale[node]:
                continue
            stale[node] = 0
            kind, first, second, output = nodes[node, 0], nodes[node, 1], nodes[node, 2], nodes[node, 3]
            if kind == ASYNC_READ:
                _read_at_once(netlist, state, first)
                continue
            level = 1 ^ ((levels[first] & levels[second]) if kind == NAND else (levels[first] | levels[second]))
            if level != levels[output]:
                levels[output] = level
                toggles += 1
                for load in range(fanout_start[output], fanout_start[output + 1]):
                    stale[fanout[load]] = stale_groups[fanout[load] >> _GROUP_SHIFT] = 1
        stale_groups[group] = 0
    state.counts[TOGGLES] += toggles


@numba.njit(cache=True, nogil=True)
def _write_rams(netlist: Netlist, state: State) -> bool:
    """Returns whether any bit changed."""
    levels, buses, changed = netlist.levels, netlist.buses, False
    for port in netlist.writes:
        start, enabled = _word_start(netlist, port), False
        for bit in range(port.width):
            if levels[buses[port.enable + bit]] and start >= 0:
                level, enabled = levels[buses[port.data + bit]], True
                changed |= netlist.contents[start + bit] != level
                netlist.contents[start + bit] = level
        state.counts[WRITES] += enabled
    return changed


@numba.njit(cache=True, nogil=True)
def _read_rams(netlist: Netlist, state: State, transparent: int) -> None:
    for port in netlist.reads:
        if port.clocked and port.transparent == transparent:
            enabled = netlist.levels[netlist.buses[port.enable]]
            if enabled:
                state.counts[READS] += 1
                _fetch(netlist, state, port, _word_start(netlist, port))
            if netlist.levels[port.reset] and (enabled or not port.reset_needs_enable):
                for bit in range(port.width):
                    state.next_levels[netlist.buses[port.data + bit]] = netlist.buses[port.reset_value + bit]


@numba.njit(cache=True, nogil=True)
def _clock(netlist: Netlist, state: State) -> bool:
    """One rising edge, and all that follows from it. Returns whether it changed anything."""
    before, levels, next_levels, flip_flops = (
        state.counts[TOGGLES],
        netlist.levels,
        state.next_levels,
        netlist.flip_flops,
    )
    for n in range(len(flip_flops)):
        next_levels[flip_flops[n, 1]] = levels[flip_flops[n, 0]]
    _read_rams(netlist, state, 0)
    written = _write_rams(netlist, state)
    _read_rams(netlist, state, 1)
    _drive(netlist, state, flip_flops[:, 1], next_levels)
    for port in netlist.reads:
        if port.clocked:
            _drive(netlist, state, netlist.buses[port.data : port.data + port.width], next_levels)
    if written:
        for node in netlist.async_reads:
            state.stale[node] = state.stale_groups[node >> _GROUP_SHIFT] = 1
    _settle(netlist, state)
    return written or state.counts[TOGGLES] > before


@numba.njit(cache=True, nogil=True)
def set_pins(netlist: Netlist, state: State, nets: Ints, word: np.uint64) -> None:
    """Put a word on input pins, lowest bit first. The gates follow when `run` is next called."""
    for bit in range(len(nets)):
        state.next_levels[nets[bit]] = (word >> np.uint64(bit)) & np.uint64(1)
    _drive(netlist, state, nets, state.next_levels)


@numba.njit(cache=True, nogil=True)
def run(netlist: Netlist, state: State, cycles: int, watched: Ints, seen: Bits) -> bool:
    """Run for `cycles`, or up to and including the first edge at which both nets of a row of `watched` are high.

    `seen` is left with the level of every net just before that edge. Returns whether there was one.
    """
    counts, levels = state.counts, netlist.levels
    _settle(netlist, state)
    for left in range(cycles - 1, -1, -1):
        handshake = False
        for row in range(len(watched)):
            handshake |= bool(levels[watched[row, 0]] & levels[watched[row, 1]])
        if handshake:
            seen[:] = levels
        reads, writes = counts[READS], counts[WRITES]
        changed = _clock(netlist, state)
        counts[CYCLES] += 1
        counts[BUSY_CYCLES] += changed or handshake
        if handshake:
            return True
        if not changed:
            # Every cycle that is left would repeat this one, with any RAM port that stays enabled.
            counts[READS] += left * (counts[READS] - reads)
            counts[WRITES] += left * (counts[WRITES] - writes)
            counts[CYCLES] += left
            break
    return False
