"""Sharmila and Reddy's classifier: normal if near the normal examples, and arrhythmic if not."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import roc_curve

from ecgrtl.golden.classify.estimator import Estimator, Labels


class DistanceClassifier(Estimator):
    """Two classes, by Euclidean distance from the median of the second in sorted order, which is `normal`.

    The paper gives no radius. It is set where the mean of the two classes' sensitivities is highest.
    """

    fitted_axes: ClassVar = {"centre_": ("features",), "radius_": ()}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, normal = self._begin_fit(X, y)
        if len(self.classes_) > 2:
            raise ValueError(f"Only binary classification is supported, and there are {len(self.classes_)} classes")
        self.centre_ = np.median(features[normal == 1], axis=0)
        distances = np.linalg.norm(features - self.centre_, axis=1)
        false, true, thresholds = roc_curve(normal, -distances, drop_intermediate=False)
        radii = -np.append(thresholds[1:], thresholds[-1])
        best = np.argmax((true - false)[1:])
        self.radius_ = radii[best : best + 2].mean()  # Midway to the next example, for a margin on both sides.
        return self

    def predict(self, X: ArrayLike) -> Labels:
        near = np.linalg.norm(self._scaled(X) - self.centre_, axis=1) <= self.radius_
        return self.classes_[near.astype(int)]
