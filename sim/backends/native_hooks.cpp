// Replaces what Verilator's runtime does to print and to stop. By default it would write to standard output, which
// belongs to --json, and end the process, which is the user's Python.

#include <cstdarg>
#include <cstdio>
#include <string>

struct Stopped {};

// What Verilator has said against the design in this trial. The last line is why it stopped, if it did.
static thread_local std::string complaints;

int ecgrtl_print(const char* format, ...) {
    char text[4096];
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    const std::string line = text;
    const auto has = [&](const char* words) { return line.find(words) != std::string::npos; };
    if (has("] %Error") || has("] %Fatal") || has("$readmem file not found")) {
        complaints += line;
    } else {
        fputs(text, stderr);
    }
    return length;
}

static void stop(const char* why) {
    complaints += std::string("\n") + why;
    throw Stopped{};
}

void vl_finish(const char*, int, const char*) { stop("the design called $finish"); }
void vl_stop(const char*, int, const char*) { stop("the design called $stop"); }
void vl_fatal(const char*, int, const char*, const char* message) { stop(message); }
