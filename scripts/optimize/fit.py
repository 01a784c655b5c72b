"""What is settled before the search: the input's width, the settings that follow the rate, the step, and headroom."""

from collections.abc import Collection, Sequence

from ecgrtl.golden.records import Record
from ecgrtl.golden.spec import Spec
from ecgrtl.scripts.optimize.goal import Goal, binary_points, word_lengths
from ecgrtl.scripts.sweep import Target, sweep
from ecgrtl.scripts.sweep.cores import meter_of
from ecgrtl.scripts.workers import Workers

#: The share of the bound that the step may use with wide words. The rest is left for narrowing them.
_STEP_SHARE = 0.95


def fitted_to(base: Spec, records: Sequence[Record], chosen: Collection[str], headroom: int) -> Spec:
    """Widen the input until it holds the records, and apply what suits their rate. The `chosen` settings stay."""
    meter = meter_of(base)
    if "input_bits" in base.settings() and "input_bits" not in chosen:
        leads = [lead for record in records for lead in meter.leads_of(record)]
        needed = max(lead.needed_bits for lead in leads) + headroom
        if needed > base.to_dict()["input_bits"]:
            base = base.widened(input_bits=max(needed, *(lead.record.leads[0].adc_bits for lead in leads)))
    suited = meter.settings_for_rate(min(record.fs for record in records))
    return base.replace(**{name: value for name, value in suited.items() if name not in chosen})


def with_step(
    base: Spec, goal: Goal, records: Sequence[Record], chosen: Collection[str], workers: Workers, as_it_is: bool = False
) -> Spec:
    """Set the quantiser step that the goal calls for, if the core has one and the user left it open.

    At a finer step, narrow words would add the error that the step should, and the ratio would be far lower.

    Args:
        as_it_is: Use the whole bound with the words that `base` has, and leave none of it for narrowing them.
    """
    meter = meter_of(base)
    name = meter.rate_setting_of(base)
    if any(getattr(base, control) for control in meter.rate_controls):
        return base
    if not name or name in chosen or name in word_lengths(base) or goal.measure != "prdn" or goal.bound <= 0:
        return base
    spec, share = (base, 1.0) if as_it_is else (meter.wide(base), _STEP_SHARE)
    (found,) = sweep(spec, {}, records, workers, Target(goal.measure, share * goal.bound)).specs
    return base.replace(**{name: getattr(found, name)})


def without_headroom(spec: Spec, headroom: int) -> Spec:
    """Take `headroom` integer bits from each word, except from those that hold any input."""
    lengths, wide = word_lengths(spec), word_lengths(meter_of(spec).wide(spec))
    changes: dict[str, int] = {}
    for bits, frac in binary_points(spec).items():
        if lengths[bits] - lengths[frac] < wide[bits] - wide[frac]:
            changes |= {bits: lengths[bits] - headroom, frac: lengths[frac]}
    return spec.replace(**changes)
