"""Options of the commands that compare designs: which core, and at what clock."""

import functools
from collections.abc import Callable, Collection, Sequence
from typing import Any

import click
from click.core import ParameterSource

from ecgrtl.golden.records.locate import is_record
from ecgrtl.golden.support.errors import InputError
from ecgrtl.hdl.cores import CORES, core_type
from ecgrtl.hdl.packaging import DEFAULT_RESET, RESETS
from ecgrtl.hdl.synth.ice40 import CLOCK_MHZ
from ecgrtl.scripts.options.common import Command, with_options
from ecgrtl.scripts.options.specs import Settings
from ecgrtl.sim.activity.measure import check_clock


def core_option(cores: Collection[str], takes_every_lead: Callable[[str], bool]) -> Command:
    """Adds `--core`, and lets the first argument name the core instead. It goes above `record_options`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(*, core: str, names: Sequence[str], **others: Any) -> Any:
            if names and names[0] in {*CORES, *cores} and not is_record(names[0]):
                given = click.get_current_context().get_parameter_source("core") is not ParameterSource.DEFAULT
                if given and core != names[0]:
                    raise InputError(f"two cores are named, {names[0]} and {core}; give one")
                core, *names = names
            return command(core=core, names=names, every_lead=core in cores and takes_every_lead(core), **others)

        meaning = f"One of {', '.join(cores)}. It may also come first, before the records."
        return with_options(wrapper, click.option("--core", default="compressor", show_default=True, help=meaning))

    return decorate


def _checked_clock(_context: click.Context, _option: click.Parameter, clock_mhz: float) -> float:
    check_clock(clock_mhz)
    return clock_mhz


clock_option = click.option(
    "--clock-mhz",
    type=float,
    default=float(CLOCK_MHZ),
    show_default=True,
    callback=_checked_clock,
    help="The clock at which switching activity is measured.",
)


def packaging_options(command: Command) -> Command:
    """Adds `reset` and `registered`, for `Core.packaged`."""
    return with_options(
        command,
        click.option(
            "--reset",
            type=click.Choice(list(RESETS)),
            default=DEFAULT_RESET,
            show_default=True,
            help="The form of reset. The low ones name the pin rst_n, and async-low, for ASICs, has no initial values.",
        ),
        click.option("--registered", is_flag=True, help="Put a register slice on m_axis, for one cycle of latency."),
    )


def leads_of_core(command: Command) -> Command:
    """Keeps every lead of the records if the settings give the core several. It goes above `record_options`."""

    @functools.wraps(command)
    def wrapper(**given: Any) -> Any:
        spec_type = core_type(given["core"]).spec_type
        values = Settings(given["config"], given["assignments"]).values(spec_type.core)
        several = "leads" in values and spec_type.setting("leads").check("leads", values["leads"]) != 1
        return command(every_lead=several, **given)

    return wrapper
