"""Each classifier by name: its features, its classes, its estimator and its core."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ecgrtl.golden.beats.classes import CLASS_OF_SYMBOL
from ecgrtl.golden.classify.distance import DistanceClassifier
from ecgrtl.golden.classify.estimator import Estimator
from ecgrtl.golden.classify.features import blocks, cross, patient, teager
from ecgrtl.golden.classify.fuzzy import FuzzyCMeans
from ecgrtl.golden.classify.svm import RbfSvm
from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.ctkeo import CtkeoSpec
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.golden.support.errors import InputError, unknown_name
from ecgrtl.golden.tkeo import TkeoSpec

#: Normal, left and right bundle branch block, paced, and premature ventricular.
BEAT_TYPES = {"N": "N", "L": "L", "R": "R", "/": "P", "V": "V"}
NORMAL_OR_NOT = {symbol: "normal" if symbol == "N" else "arrhythmic" for symbol in CLASS_OF_SYMBOL}


@dataclass(frozen=True)
class Method:
    name: str
    feature_names: Sequence[str]
    features: Callable[..., Floats]
    class_of_symbol: Mapping[str, str]
    estimator: Estimator  #: Not fitted; it is cloned.
    spec_type: type[Spec]
    #: The most examples of each class to take from one record, so that no patient and no class swamps the rest.
    quota: Mapping[str, int]
    fixed_settings: Sequence[str] = ("lag", "window")  #: Of the core, those that the features depend on.
    on_blocks: bool = False
    has_reference_beat: bool = False

    def check_spec(self, spec: Spec | None) -> None:
        if spec is not None and not isinstance(spec, self.spec_type):
            raise InputError(f"{self.name} takes its features from {self.spec_type.core}, not from {spec.core}")
        if changed := [name for name in self.fixed_settings if spec and name in spec.changes()]:
            raise InputError(f"{self.name} sets {changed[0]} itself; leave it out")


_EVEN_QUOTA = dict.fromkeys([*BEAT_TYPES.values(), *NORMAL_OR_NOT.values()], 150)
_AAMI_QUOTA = {"N": 150, "S": 50, "V": 120, "F": 20, "Q": 120}

METHODS = {
    method.name: method
    for method in (
        Method(
            "fcm",
            blocks.NAMES,
            blocks.features,
            BEAT_TYPES,
            FuzzyCMeans(),
            CompressorSpec,
            _EVEN_QUOTA,
            fixed_settings=("block_length",),
            on_blocks=True,
        ),
        Method("teager", teager.NAMES, teager.features, NORMAL_OR_NOT, DistanceClassifier(), TkeoSpec, _EVEN_QUOTA),
        Method(
            "ctkeo", cross.NAMES, cross.features, BEAT_TYPES, RbfSvm(), CtkeoSpec, _EVEN_QUOTA, has_reference_beat=True
        ),
        Method("ctkeo-rr", patient.NAMES, patient.features, CLASS_OF_SYMBOL, RbfSvm(3, 0.2), CtkeoSpec, _AAMI_QUOTA),
    )
}


def method_named(name: str) -> Method:
    if name not in METHODS:
        raise unknown_name("classifier", name, METHODS)
    return METHODS[name]
