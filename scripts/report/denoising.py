"""A picture of what a denoiser removed."""

import numpy as np

from ecgrtl.golden.denoise.experiment import first_lead
from ecgrtl.golden.records import Record
from ecgrtl.scripts.report.plots import GREY, RED, Plot, new_plot

PLOT_SECONDS = 8


def denoising_plot(before: Record, after: Record, method: str) -> Plot:
    lead, count = before.leads[0], round(PLOT_SECONDS * before.fs)
    given, denoised = first_lead(before, count), first_lead(after, count)
    traces = {
        f"{before.name}, lead {lead.name}": (given, GREY),
        f"denoised by {method}": (denoised, None),
        "what was removed": (given - denoised, RED),
    }
    with new_plot(f"The start of {before.name}.", 3, height=1.9, sharex=True, sharey=True) as (plot, axes):
        for panel, (title, (values, colour)) in zip(axes, traces.items(), strict=True):
            panel.plot(np.arange(len(values)) / before.fs, values, color=colour, linewidth=0.8)
            panel.set(title=title, ylabel=lead.unit)
        axes[-1].set_xlabel("seconds")
    return plot
