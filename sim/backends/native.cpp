// Drives a Verilated core from arrays. The handshake rules are those of sim/monitor.py.
//
// native.py puts these in front of this file:
//   INPUT_COUNT, FOR_EACH_INPUT(X)  X(index, prefix) for each input port
//   FOR_EACH_INPUT_WITH_LAST(X)     the same, for those that have tlast
//   OUTPUT_LAST                     the output's tlast, or 0
//   <prefix>_MASK                   all ones, as wide as that input's tdata
//   SURPLUS_LIMIT, HALF_PERIOD_PS

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>

#include "Vtop.h"
#include "verilated.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

// By default these end the process, which here is the user's Python.
void vl_finish(const char*, int, const char*) { throw std::runtime_error("the design called $finish"); }
void vl_stop(const char*, int, const char*) { throw std::runtime_error("the design called $stop"); }
void vl_fatal(const char*, int, const char*, const char* message) { throw std::runtime_error(message); }

namespace {

// The three structs are mirrored in native.py.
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
    int64_t source_stall, sink_stall;  // Out of 256.
    int64_t reset, abandon_after, expected, timeout, drain;
    uint64_t* data;
    uint8_t* last;
    int64_t* cycles;
    int64_t received, last_input_cycle, end_cycle;
};

enum Outcome { FINISHED, TIMEOUT, VALID_DROPPED, DATA_CHANGED, STOPPED };

struct Session {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
#if VM_TRACE
    VerilatedVcdC trace;
#endif
    int64_t cycle = 0;
    std::string stopped;

    void settle(bool clock, int64_t at_cycle) {
        top->clk = clock;
        top->eval();
#if VM_TRACE
        trace.dump(static_cast<uint64_t>(2 * at_cycle + clock) * HALF_PERIOD_PS);
#endif
    }

    void reset() {
#define IDLE(n, port) top->port##_tvalid = 0;
        FOR_EACH_INPUT(IDLE)
        top->m_axis_tready = 0;
        top->rst = 1;
        settle(false, cycle);
        settle(true, cycle++);
        top->rst = 0;
    }

    Outcome run(Trial& result);
};

Outcome Session::run(Trial& result) {
    // Copies, so that the compiler can keep them in registers across eval().
    const Trial trial = result;
    Vtop* const dut = top.get();
    Source sources[INPUT_COUNT];
    int64_t sent[INPUT_COUNT] = {}, unsent = 0, received = 0, drained = 0;
    bool offering[INPUT_COUNT] = {};
    for (int n = 0; n < INPUT_COUNT; ++n) unsent += (sources[n] = trial.sources[n]).count;

    if (trial.reset) reset();
    int64_t now = cycle, last_input = now, last_transfer = now;
    uint64_t random = trial.seed | 1, held_data = 0;
    bool held = false, held_last = false, draining = false;
    Outcome outcome = FINISHED;

    while (drained < trial.drain && received < trial.expected + SURPLUS_LIMIT && sent[0] < trial.abandon_after) {
        random ^= random << 13, random ^= random >> 7, random ^= random << 17;

        // An idle input shows noise, which the design must ignore.
#define OFFER(n, port)                                                                             \
    {                                                                                              \
        Source& source = sources[n];                                                               \
        while (sent[n] >= source.waits->number && sent[source.waits->other] >= source.waits->after) \
            ++source.waits;                                                                        \
        offering[n] |= (sent[n] < source.waits->number) &                                            \
                       (int64_t(random >> 8 * (n + 1) & 255) >= trial.source_stall);               \
        const uint64_t next = source.data[sent[n]], noise = trial.source_stall ? random : 0;       \
        dut->port##_tvalid = offering[n];                                                          \
        dut->port##_tdata = (offering[n] ? next : noise) & port##_MASK;                            \
    }
#define OFFER_LAST(n, port) dut->port##_tlast = offering[n] ? sources[n].last[sent[n]] : random >> 63;
        FOR_EACH_INPUT(OFFER)
        FOR_EACH_INPUT_WITH_LAST(OFFER_LAST)
        const bool ready = draining | (int64_t(random & 255) >= trial.sink_stall);
        dut->m_axis_tready = ready;
        settle(false, now);

#define ACCEPT(n, port)                                          \
    {                                                            \
        const bool accepted = offering[n] & dut->port##_tready; \
        sent[n] += accepted, unsent -= accepted;                 \
        offering[n] &= !accepted;                                \
        last_input = accepted ? now : last_input;                \
    }
        FOR_EACH_INPUT(ACCEPT)
        const bool valid = dut->m_axis_tvalid, last = OUTPUT_LAST;
        const uint64_t data = dut->m_axis_tdata;
        if (held & (!valid | (data != held_data) | (last != held_last))) {
            outcome = valid ? DATA_CHANGED : VALID_DROPPED;
            break;
        }
        held = valid & !ready, held_data = data, held_last = last;
        // Stored every cycle and kept only on a transfer: random stalls would defeat a branch predictor.
        trial.data[received] = data, trial.last[received] = last, trial.cycles[received] = now;
        received += valid & ready;
        last_transfer = valid & ready ? now : last_transfer;
        settle(true, now++);

        drained += draining;
        draining = unsent == 0 && received >= trial.expected;
        if (now - std::max(last_transfer, last_input) > trial.timeout && !draining) {
            outcome = TIMEOUT;
            break;
        }
    }
    result.received = received, result.last_input_cycle = last_input, result.end_cycle = cycle = now;
    return outcome;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

void* ecgrtl_open(const char* waves) {
    auto* session = new Session;
    session->context.threads(1);
    session->context.randReset(2);
    session->context.randSeed(1);
    session->context.traceEverOn(VM_TRACE);
    session->top = std::make_unique<Vtop>(&session->context);
#if VM_TRACE
    session->top->trace(&session->trace, 99);
    session->trace.open(waves);
#endif
    return session;
}

int ecgrtl_run(void* handle, Trial* trial) {
    auto* session = static_cast<Session*>(handle);
    if (!session->stopped.empty()) return STOPPED;
    Verilated::threadContextp(&session->context);
    try {
        return session->run(*trial);
    } catch (const std::runtime_error& error) {
        session->stopped = error.what();
        return STOPPED;
    }
}

const char* ecgrtl_why_stopped(void* handle) { return static_cast<Session*>(handle)->stopped.c_str(); }

void ecgrtl_close(void* handle) { delete static_cast<Session*>(handle); }
}
#pragma GCC visibility pop
