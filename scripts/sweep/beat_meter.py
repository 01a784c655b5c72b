"""What the sweeps of the two beat cores have in common."""

from typing import TYPE_CHECKING, ClassVar, TypeVar

from ecgrtl.golden.beats import Score
from ecgrtl.golden.spec import Spec
from ecgrtl.scripts.sweep.meter import Measures, Meter, Objective, Swept

if TYPE_CHECKING:
    from ecgrtl.scripts.report.plots import Plot

S = TypeVar("S", bound=Spec)


def without_rate(spec: Spec) -> dict[str, object]:
    """The spec as settings for `detect`, which takes the rate from the record."""
    return {name: value for name, value in spec.to_dict().items() if name != "fs"}


def score_measures(score: Score, prefix: str = "") -> Measures:
    errors = score.fn + score.fp
    measures = score.to_dict() | {"f1": 200 * score.tp / (2 * score.tp + errors) if score.tp + errors else 100.0}
    return {prefix + name: value for name, value in measures.items()}


class BeatMeter(Meter[S]):
    """Scores a core's beats against the reference. The float model's scores have `float_` before their names."""

    quality = Objective("f1", "F1 of Se and +P (%)", higher_is_better=True, most=100)
    float_quality: ClassVar = "float_f1"
    tolerance = 0.1
    pooling = "Figures are gross: they come from the total counts over the records."

    @classmethod
    def pool(cls, measures: Measures) -> Measures:
        """Replace the mean scores by gross ones, from the total counts over the records."""
        for prefix in ("", "float_"):
            counts = (int(measures[prefix + name]) for name in ("tp", "fn", "fp"))
            measures = measures | score_measures(Score(*counts), prefix)
        return measures

    @classmethod
    def plots(cls, result: Swept) -> list["Plot"]:
        from ecgrtl.scripts.sweep.plots import measures_plot

        return [measures_plot(result, {"se": "Se", "ppv": "+P"}, "percent", 100)] if result.axes else []
