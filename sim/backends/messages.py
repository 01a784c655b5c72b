"""Reading what a design made its simulator print: failed assertions, and memory files that were not found."""

import re
from collections.abc import Iterator

from ecgrtl.golden.support.errors import InputError

_PS = {"fs": 0.001, "ps": 1, "ns": 1000, "us": 10**6, "ms": 10**9}

_VERILATOR = re.compile(
    r"^\[(?P<time>\d+)\] %(?:Error|Fatal): (?P<place>.*?): Assertion failed in \S+: (?P<text>.*)", re.M
)
_ICARUS = re.compile(r"^(?:ERROR|FATAL): (?P<place>.*?:\d+): (?P<text>.*)\n +Time: (?P<time>\d+)", re.M)
_GHDL = re.compile(r"^(?P<place>.*?):@(?P<time>\d+)(?P<unit>[fpnum]s):\(\w+ (?:error|failure)\): (?P<text>.*)", re.M)

_MISSING_FILE = re.compile(r"%Warning: (.*):0: \$readmem file not found|\$readmem\w: Unable to open (.*) for reading")


def failed_assertions(printed: str) -> Iterator[tuple[float, str]]:
    """The time in picoseconds, and the place and message, of each assertion that failed and each `$error`."""
    for form in (_VERILATOR, _ICARUS, _GHDL):
        for found in form.finditer(printed):
            text = found["text"].strip()
            # The bench's own Verilog reports through `$error` too, and its place would mean nothing to the user.
            message = text.removeprefix("ecgrtl: ") if text.startswith("ecgrtl: ") else None
            time = int(found["time"]) * _PS[found.groupdict().get("unit", "ps")]
            yield time, message or f"assertion at {found['place']}: {text or 'it failed'}"


def require_memory_files(printed: str) -> None:
    if found := _MISSING_FILE.search(printed):
        raise InputError(
            f"the design reads {found[1] or found[2]}, which was not found. Put it beside the design's files."
        )
