"""Running an outside tool."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ecgrtl.golden.support.errors import ToolError

#: By the shell's custom, a process that a signal ended exits with this plus the signal's number.
_SIGNALLED = 128


def unwind_on_sigterm() -> None:
    """Leave by an exception rather than on the spot, which is what stops simulators and removes partial files."""

    def unwind(number: int, _: object) -> None:
        # A pool terminates its workers again as soon as one has gone, which would cut the cleaning up short.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        sys.exit(_SIGNALLED + number)

    signal.signal(signal.SIGTERM, unwind)


def tail(output: str, lines: int = 20) -> str:
    return "\n".join(output.strip().splitlines()[-lines:])


def _kill_tree(process: subprocess.Popen[str]) -> None:
    """End a tool and everything that it started."""
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        return
    with suppress(OSError):  # Windows has no process groups to signal, and a command that walks the tree instead.
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    process.kill()


def run_tool(
    command: Sequence[str | Path],
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    timeout: float | None = None,
    failure: str | None = None,
) -> str:
    """Run a tool and return all that it printed. With `failure`, a bad exit raises that, with the output.

    However this ends, by time-out or Ctrl-C too, neither the tool nor anything it started is left running.
    """
    with subprocess.Popen(
        command,
        cwd=cwd,
        env={**os.environ, **(env or {})},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            output, _ = process.communicate(timeout=timeout)
        except BaseException:
            _kill_tree(process)
            raise
    if process.returncode and failure:
        raise ToolError(f"{failure}:\n{tail(output)}")
    return output
