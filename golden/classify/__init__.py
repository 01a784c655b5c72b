"""The papers' classifiers. The estimators follow scikit-learn; a `Model` joins one to its features and to a file."""

from ecgrtl.golden.classify.distance import DistanceClassifier
from ecgrtl.golden.classify.fuzzy import FuzzyCMeans
from ecgrtl.golden.classify.model import Labelled, Model, train
from ecgrtl.golden.classify.storage import load_model, save_model
from ecgrtl.golden.classify.svm import RbfSvm

__all__ = ["DistanceClassifier", "FuzzyCMeans", "Labelled", "Model", "RbfSvm", "load_model", "save_model", "train"]
