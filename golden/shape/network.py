"""The small network that turns a beat's features into its class. `scripts/training` made its weights."""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgrtl.golden.rhythm.outcomes import Outcome
from ecgrtl.golden.shape.spec import BIAS_INPUT, EARLY, PREMATURE_SCORE, WEIGHT_FRAC, Feature
from ecgrtl.golden.support.arrays import Ints

#: The first has a score of 0, and the network gives those of the others.
CLASSES = Outcome.NORMAL, Outcome.VENTRICULAR, Outcome.PREMATURE


class Network(NamedTuple):
    """Each layer has a row of weights for each of its outputs, with the bias last."""

    hidden: Ints
    output: Ints

    def classes(self, features: Ints) -> Ints:
        """For each row of features, its number in `CLASSES`. A beat that came on time is never premature."""

        def layer(inputs: Ints, weights: Ints) -> Ints:
            return inputs @ weights[:, :-1].T + BIAS_INPUT * weights[:, -1]

        ventricular, premature = layer(np.maximum(layer(features, self.hidden) >> WEIGHT_FRAC, 0), self.output).T
        is_ventricular = ventricular > np.maximum(premature, 0)
        is_premature = (premature > PREMATURE_SCORE) & (features[:, Feature.BEFORE] <= -EARLY)
        return np.select([is_ventricular, is_premature], [1, 2], 0)

    def to_json(self) -> str:
        layers = (
            f' "{name}": [\n' + ",\n".join(f"  {row}" for row in weights.tolist()) + "\n ]"
            for name, weights in self._asdict().items()
        )
        return "{\n" + ",\n".join(layers) + "\n}"


@cache
def trained_network() -> Network:
    layers = json.loads(Path(__file__).with_name("network.json").read_text())
    return Network(*(np.array(layers[name], np.int64) for name in Network._fields))
