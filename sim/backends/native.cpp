// Drives a Verilated core from arrays. It is the bench of bench.py, in C++.
//
// native.py puts these in front of this file:
//   INPUT_COUNT, FOR_EACH_INPUT(X)  X(index, prefix) for each input port
//   FOR_EACH_INPUT_WITH_LAST(X)     the same, for those that have tlast
//   OUTPUT_LAST                     the output's tlast, or 0
//   <prefix>_MASK                   all ones, as wide as that input's tdata
//   HALF_PERIOD_PS

#include <cmath>
#include <cstdint>
#include <memory>
#include <tuple>

#include "Vtop.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

// The three structs are mirrored in native.py. Their fields are named as in trial.py.
struct Wait {
    int64_t number, other, after;
};

struct Source {
    const uint64_t* data;
    const uint8_t* last;
    int64_t count;
    const Wait* waits;  // Sorted by transfer, and closed by one that is never met, at `count`.
};

struct Trial {
    const Source* sources;
    uint64_t seed;
    double period;
    int64_t source_stall, sink_stall;  // Out of 256.
    int64_t reset, reset_cycles, reset_wait, reset_valid, reset_ready;
    int64_t cut_samples, cut_outputs, cut_cycles;
    int64_t directed, sink_waits, checks_paths, pause, fewest, most, timeout, drain;
    const int64_t *gaps, *stalls;  // Each is closed by a number that is never reached.
    // What the bench fills in.
    uint64_t* data;
    uint8_t* last;
    int64_t *output_cycles, *input_cycles;
    int64_t received, taken, start_cycle, last_input_cycle, end_cycle, valid_in_reset, ready_in_reset;
};

enum Outcome { FINISHED, TIMEOUT, VALID_DROPPED, DATA_CHANGED, NOT_REGISTERED, STOPPED };

struct Simulation {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
#if VM_TRACE
    VerilatedVcdC trace;
#endif
    int64_t cycle = 0;
    uint64_t traced_until = 0;

    // In a trace, a second change within half a cycle comes a nanosecond after the first.
    void settle(bool clock, int64_t at_cycle) {
        top->clk = clock;
        top->eval();
#if VM_TRACE
        const uint64_t time = std::max(static_cast<uint64_t>(2 * at_cycle + clock) * HALF_PERIOD_PS, traced_until);
        trace.dump(time);
        traced_until = time + 1000;
#endif
    }

    void reset(Trial& trial);
    bool outputs_follow_inputs(int64_t now);
    template <bool DIRECTED>
    Outcome stream(Trial& result);
};

void Simulation::reset(Trial& trial) {
    Vtop* const dut = top.get();
    const uint64_t noise = trial.reset_valid ? trial.seed >> 1 : 0;
#define DRIVE_IN_RESET(n, port) dut->port##_tvalid = trial.reset_valid, dut->port##_tdata = noise & port##_MASK;
#define DRIVE_LAST_IN_RESET(n, port) dut->port##_tlast = noise >> 62;
    FOR_EACH_INPUT(DRIVE_IN_RESET)
    FOR_EACH_INPUT_WITH_LAST(DRIVE_LAST_IN_RESET)
    dut->m_axis_tready = trial.reset_ready;
    dut->rst = 1;
    context.assertOn(false);  // The design's state may be anything until reset has acted.
    settle(false, cycle);
    trial.valid_in_reset = dut->m_axis_tvalid;
#define READY_IN_RESET(n, port) trial.ready_in_reset |= dut->port##_tready;
    FOR_EACH_INPUT(READY_IN_RESET)
    for (int64_t n = 0; n < trial.reset_cycles; ++n) {
        if (n) settle(false, cycle);
        settle(true, cycle++);
    }
    context.assertOn(true);
    dut->rst = 0;
}

// Even cycles toggle m_axis_tready, which must reach no output. Odd ones toggle the input ports, which may reach
// their own tready.
bool Simulation::outputs_follow_inputs(int64_t now) {
    Vtop* const dut = top.get();
    const bool even = now % 2 == 0;
    const auto outputs = [&] {
        uint64_t readies = 0;
#define READY(n, port) readies |= uint64_t(dut->port##_tready & even) << n;
        FOR_EACH_INPUT(READY)
        return std::make_tuple(readies, dut->m_axis_tvalid, dut->m_axis_tdata, OUTPUT_LAST);
    };
    const auto toggle = [&] {
        dut->m_axis_tready ^= even;
#define TOGGLE(n, port) dut->port##_tvalid ^= !even, dut->port##_tdata ^= !even;
#define TOGGLE_LAST(n, port) dut->port##_tlast ^= !even;
        FOR_EACH_INPUT(TOGGLE)
        FOR_EACH_INPUT_WITH_LAST(TOGGLE_LAST)
        settle(false, now);
        return outputs();
    };
    const auto toggled = toggle();
    return toggled != toggle();
}

// Most cycles belong to records, which need only random stalls. All else is compiled in only if DIRECTED.
template <bool DIRECTED>
Outcome Simulation::stream(Trial& result) {
    // Copies, so that the compiler can keep them in registers across eval().
    Trial trial = result;
    Vtop* const dut = top.get();
    Source sources[INPUT_COUNT];
    int64_t sent[INPUT_COUNT] = {}, unsent = 0, received = 0;
    bool offering[INPUT_COUNT] = {};
    for (int n = 0; n < INPUT_COUNT; ++n) unsent += (sources[n] = trial.sources[n]).count;

    const int64_t start = cycle + trial.reset_wait;
    int64_t now = cycle, last_input = now, last_transfer = start, source_due = start, sink_due = now, stop = INT64_MAX;
    uint64_t random = trial.seed | 1, held_data = 0;
    bool held = false, held_last = false, draining = false;
    Outcome outcome = FINISHED;

    try {
        while (received < trial.most && (!DIRECTED || now < stop)) {
            random ^= random << 13, random ^= random >> 7, random ^= random << 17;

            // An idle input shows noise, which the design must ignore.
#define OFFER(n, port)                                                                              \
    {                                                                                               \
        Source& source = sources[n];                                                                \
        while (sent[n] >= source.waits->number && sent[source.waits->other] >= source.waits->after) \
            ++source.waits;                                                                         \
        offering[n] |= (sent[n] < source.waits->number) & (!DIRECTED || now >= source_due) &        \
                       (int64_t(random >> 8 * (n + 1) & 255) >= trial.source_stall);                \
        const uint64_t next = source.data[sent[n]], noise = trial.source_stall ? random : 0;        \
        dut->port##_tvalid = offering[n];                                                           \
        dut->port##_tdata = (offering[n] ? next : noise) & port##_MASK;                             \
    }
#define OFFER_LAST(n, port) dut->port##_tlast = offering[n] ? sources[n].last[sent[n]] : random >> 63;
            FOR_EACH_INPUT(OFFER)
            FOR_EACH_INPUT_WITH_LAST(OFFER_LAST)
            bool ready = draining | ((int64_t(random & 255) >= trial.sink_stall) & (!DIRECTED || now >= sink_due));
            if (DIRECTED && trial.sink_waits) ready &= held;
            dut->m_axis_tready = ready;
            settle(false, now);
            if (DIRECTED && trial.checks_paths && outputs_follow_inputs(now)) outcome = NOT_REGISTERED;

            const int64_t sample = sent[0];
#define ACCEPT(n, port)                                         \
    {                                                           \
        const bool accepted = offering[n] & dut->port##_tready; \
        sent[n] += accepted, unsent -= accepted;                \
        offering[n] &= !accepted;                               \
        last_input = accepted ? now : last_input;               \
    }
            FOR_EACH_INPUT(ACCEPT)
            const bool valid = dut->m_axis_tvalid, last = OUTPUT_LAST;
            const uint64_t data = dut->m_axis_tdata;
            if (held & (!valid | (data != held_data) | (last != held_last))) {
                outcome = valid ? DATA_CHANGED : VALID_DROPPED;
            }
            if (outcome != FINISHED) {
                settle(true, now++);
                break;
            }
            held = valid & !ready, held_data = data, held_last = last;
            // Stored every cycle and kept only on a transfer: random stalls would defeat a branch predictor.
            trial.data[received] = data, trial.last[received] = last, trial.output_cycles[received] = now;
            received += valid & ready;
            last_transfer = std::max(valid & ready ? now : last_transfer, last_input);
            if (DIRECTED && sent[0] != sample) {
                trial.input_cycles[sample] = now;
                if (trial.period) source_due = start + int64_t(std::ceil(sent[0] * trial.period));
            }
            settle(true, now++);

            if (DIRECTED) {
                if (sent[0] >= *trial.gaps) source_due = now + trial.pause, ++trial.gaps;
                if (held && received >= *trial.stalls) sink_due = now + trial.pause, ++trial.stalls;
                if (sent[0] >= trial.cut_samples && received + held >= trial.cut_outputs) {
                    stop = std::min(stop, now + trial.cut_cycles);
                }
            }
            draining = unsent == 0 && received >= trial.fewest;
            if (draining) {
                if (now - last_transfer > trial.drain) break;
            } else if (now - (DIRECTED ? std::max({last_transfer, source_due, sink_due}) : last_transfer) > trial.timeout) {
                outcome = TIMEOUT;
                break;
            }
        }
    } catch (const Stopped&) {
        outcome = STOPPED;
    }
    result.received = received, result.taken = sent[0];
    result.start_cycle = start, result.last_input_cycle = last_input, result.end_cycle = cycle = now;
    return outcome;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

// `power_up` is 0 for zeros in all that has no initial value, 1 for ones, and otherwise a seed for random values.
void* ecgrtl_open(const char* trace, int power_up) {
    auto* simulation = new Simulation;
    simulation->context.threads(1);
    simulation->context.randReset(std::min(power_up, 2));
    simulation->context.randSeed(power_up + 1);
    simulation->context.traceEverOn(VM_TRACE);
    simulation->top = std::make_unique<Vtop>(&simulation->context);
#if VM_TRACE
    simulation->top->trace(&simulation->trace, 99);
    simulation->trace.set_time_resolution("1ps");
    simulation->trace.open(trace);
#endif
    return simulation;
}

int ecgrtl_run(void* handle, Trial* trial) {
    auto* simulation = static_cast<Simulation*>(handle);
    Verilated::threadContextp(&simulation->context);
    complaints.clear();
    try {
        if (trial->reset) simulation->reset(*trial);
    } catch (const Stopped&) {
        trial->end_cycle = simulation->cycle + 1;
        return STOPPED;
    }
    return trial->directed ? simulation->stream<true>(*trial) : simulation->stream<false>(*trial);
}

const char* ecgrtl_complaints() { return complaints.c_str(); }

void ecgrtl_close(void* handle) { delete static_cast<Simulation*>(handle); }
}
#pragma GCC visibility pop
