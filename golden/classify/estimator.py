"""What the three estimators share: scaled features, and a fitted state that is nothing but arrays."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.preprocessing import StandardScaler
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from ecgrtl.golden.support.arrays import Floats, Ints

Labels = NDArray[Any]


class Estimator(ClassifierMixin, BaseEstimator):
    #: The fitted arrays beyond `classes_`, `mean_` and `scale_`, each with a name for every axis.
    fitted_axes: ClassVar[dict[str, tuple[str, ...]]]

    def _begin_fit(self, X: ArrayLike, y: ArrayLike, standardise: bool = True) -> tuple[Floats, Ints]:
        """The scaled features, and each row's class as its place in `classes_`."""
        features, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, numbers = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("training needs at least two classes, and there is one class")
        scaler = StandardScaler().fit(features)
        self.mean_, self.scale_ = scaler.mean_, scaler.scale_ if standardise else np.ones(features.shape[1])
        return (features - self.mean_) / self.scale_, numbers

    def _scaled(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return (validate_data(self, X, dtype=np.float64, reset=False) - self.mean_) / self.scale_
