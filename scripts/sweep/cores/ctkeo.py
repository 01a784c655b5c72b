"""Measuring the cross operator."""

from typing import Any

from ecgrtl.golden.ctkeo import CtkeoSpec, FixedCtkeo, FloatCtkeo
from ecgrtl.golden.ctkeo.partner import PARTNER_DELAY, with_partner
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.scripts.sweep.cores.tkeo import TkeoMeter


class CtkeoMeter(TkeoMeter):
    spec_type = CtkeoSpec
    definitions = f"The second signal is the first, {PARTNER_DELAY} samples later. {TkeoMeter.definitions}"

    def _models(self, spec: Any) -> tuple[Any, Any]:
        return FloatCtkeo(spec), FixedCtkeo(spec)

    def _inputs(self, signal: Ints) -> tuple[Ints, ...]:
        return next(with_partner([signal]))


METER = CtkeoMeter
