"""The `ecgrtl` command. A subcommand's module is imported only when it runs, so that `--help` is quick."""

import importlib
import json
import signal
import sys
import warnings
from typing import Any

import click

from ecgrtl.golden.errors import EcgrtlError, InputWarning

#: Each is the function `command` of `ecgrtl.scripts.commands.NAME`.
COMMANDS = {
    "demo": "Generate, co-simulate, sweep and report, on the built-in record.",
    "generate": "Write a core's Verilog and its manifest.",
    "cosim": "Check a core's Verilog against its model, bit for bit.",
    "sweep": "Compare compression and error across bit widths.",
    "settings": "List a core's settings, with their ranges and defaults.",
    "doctor": "Say which tools were found, and how to get the rest.",
}

BAD_INPUT = 2
INTERRUPTED = 130


def _show_warning(message: Warning | str, category: type[Warning], *_: object) -> None:
    label = "Note" if issubclass(category, InputWarning) else category.__name__
    click.echo(f"{label}: {message}", err=True)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return importlib.import_module(f"ecgrtl.scripts.commands.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        wants_json = "--json" in ctx.args
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning  # type: ignore[assignment]
                return super().invoke(ctx)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            raise
        except EcgrtlError as error:
            message = str(error)
        except OSError as error:
            message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        click.echo(f"Error: {message}", err=True)
        if wants_json:
            click.echo(json.dumps({"error": message}))
        ctx.exit(BAD_INPUT)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="ecgrtl", prog_name="ecgrtl")
def cli() -> None:
    """ECG signal processing from paper to verified hardware.

    Exit status: 0 success, 1 a check failed, 2 bad input or a missing tool.
    """


def main() -> None:
    # Unwinding, rather than dying on the spot, is what stops simulators and removes partial files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    cli(prog_name="ecgrtl")
