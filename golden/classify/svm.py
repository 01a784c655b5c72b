"""An RBF support vector machine. scikit-learn trains it; its vectors are kept as arrays, to be saved as data."""

from itertools import combinations
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC
from sklearn.utils import gen_batches

from ecgrtl.golden.classify.estimator import Estimator, Labels

_ROWS_AT_ONCE = 2048


class RbfSvm(Estimator):
    """Support vector machines, one for each pair of classes, which vote. `gamma` is per standardised feature."""

    fitted_axes: ClassVar = {
        "vectors_": ("vectors", "features"),
        "weights_": ("pairs", "vectors"),
        "intercepts_": ("pairs",),
    }

    def __init__(self, C: float = 10.0, gamma: float = 1.0) -> None:
        self.C = C
        self.gamma = gamma

    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.classes_)), 2))

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, numbers = self._begin_fit(X, y)
        machine = SVC(C=self.C, gamma=self.gamma / self.n_features_in_).fit(features, numbers)
        # A positive sum is a vote for the first of a pair. scikit-learn turns that round when there is only one.
        sign, owners = -1 if len(self.classes_) == 2 else 1, numbers[machine.support_]
        dual = sign * machine.dual_coef_
        self.vectors_, self.intercepts_ = machine.support_vectors_, sign * machine.intercept_
        self.weights_ = np.array(
            [(owners == first) * dual[second - 1] + (owners == second) * dual[first] for first, second in self._pairs()]
        )
        return self

    def predict(self, X: ArrayLike) -> Labels:
        features = self._scaled(X)
        firsts, seconds = np.transpose(self._pairs())
        chosen = np.empty(len(features), int)
        for rows in gen_batches(len(features), _ROWS_AT_ONCE):
            kernel = rbf_kernel(features[rows], self.vectors_, self.gamma / self.n_features_in_)
            winners = np.where(kernel @ self.weights_.T + self.intercepts_ > 0, firsts, seconds)
            chosen[rows] = np.eye(len(self.classes_))[winners].sum(axis=1).argmax(axis=1)
        return self.classes_[chosen]
