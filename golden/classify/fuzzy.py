"""Fuzzy c-means: equations 13 to 15 of Ardhapurkar, Manthalkar and Gajre."""

from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import softmax

from ecgrtl.golden.classify.estimator import Estimator, Labels
from ecgrtl.golden.support.arrays import Floats


class FuzzyCMeans(Estimator):
    """Fuzzy c-means, with a cluster for each class. Labels only seed the centres and name the clusters."""

    fitted_axes: ClassVar = {"centres_": ("classes", "features")}

    def __init__(
        self, fuzziness: float = 2.0, standardise: bool = True, tol: float = 1e-6, max_iter: int = 300
    ) -> None:
        self.fuzziness = fuzziness
        self.standardise = standardise
        self.tol = tol
        self.max_iter = max_iter

    def _memberships(self, features: Floats, centres: Floats) -> Floats:
        if not self.fuzziness > 1:
            raise ValueError(f"fuzziness must be above 1, not {self.fuzziness}")
        squares = np.maximum(cdist(features, centres, "sqeuclidean"), 1e-300)
        return softmax(-np.log(squares) / (self.fuzziness - 1), axis=1)

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        features, numbers = self._begin_fit(X, y, self.standardise)
        memberships = truth = np.eye(len(self.classes_))[numbers]
        self.n_iter_, change = 0, np.inf
        while change >= self.tol and self.n_iter_ < self.max_iter:
            weights = memberships**self.fuzziness
            centres = weights.T @ features / weights.sum(axis=0)[:, np.newaxis]
            before, memberships = memberships, self._memberships(features, centres)
            self.n_iter_, change = self.n_iter_ + 1, np.abs(memberships - before).max()
        self.centres_ = centres[linear_sum_assignment(truth.T @ memberships, maximize=True)[1]]
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Each row's membership of each class."""
        return self._memberships(self._scaled(X), self.centres_)

    def predict(self, X: ArrayLike) -> Labels:
        nearest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[nearest]
