"""A trained model as a JSON file: names and numbers only, so that loading one can run nothing."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import clone

from ecgrtl.golden.classify.estimator import Estimator
from ecgrtl.golden.classify.features import cross
from ecgrtl.golden.classify.methods import Method, method_named
from ecgrtl.golden.classify.model import Model
from ecgrtl.golden.support.arrays import Floats
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import decode_source, write_text

FORMAT = "ecgrtl classifier"
VERSION = 1
MAX_BYTES = 64 << 20


def _axes(estimator: Estimator) -> dict[str, tuple[str, ...]]:
    return {"mean_": ("features",), "scale_": ("features",)} | estimator.fitted_axes


def save_model(model: Model, path: str | Path) -> Path:
    estimator = model.estimator
    fields = {
        "format": FORMAT,
        "version": VERSION,
        "method": model.method,
        "features": method_named(model.method).feature_names,
        "classes": estimator.classes_.tolist(),
        "spec": model.spec and model.spec.to_dict(),
        "parameters": estimator.get_params(),
        "reference_beat": None if model.reference_beat is None else model.reference_beat.tolist(),
    } | {name.removesuffix("_"): np.asarray(getattr(estimator, name)).tolist() for name in _axes(estimator)}
    lines = (f"  {json.dumps(name)}: {json.dumps(value, allow_nan=False)}" for name, value in fields.items())
    return write_text(Path(path), "{\n" + ",\n".join(lines) + "\n}\n")


def _array(fields: dict[str, Any], name: str, axes: tuple[str, ...], sizes: dict[str, int]) -> Floats:
    """An array whose axes have their known sizes. The first to have an axis of unknown size sets it."""
    array = np.array(fields[name], np.float64)
    fits = array.ndim == len(axes) and all(
        sizes.setdefault(*pair) == pair[1] for pair in zip(axes, array.shape, strict=True)
    )
    if not (fits and array.size and (np.abs(array) < 1e100).all()):
        raise ValueError(f"{name} has the wrong shape, or values that are not numbers")
    return array


def _estimator(fields: dict[str, Any], method: Method) -> Estimator:
    classes, parameters = fields["classes"], fields["parameters"]
    if not 2 <= len(set(classes)) == len(classes) or not set(classes) <= set(method.class_of_symbol.values()):
        raise ValueError(f"its classes are not those of {method.name}")
    if not all(isinstance(value, int | float) and 0 <= value < math.inf for value in parameters.values()):
        raise ValueError("its parameters are not all numbers from zero up")
    estimator = clone(method.estimator).set_params(**parameters)
    estimator.classes_, estimator.n_features_in_ = np.array(list(classes)), len(method.feature_names)
    sizes = {"features": estimator.n_features_in_, "classes": len(classes), "pairs": math.comb(len(classes), 2)}
    for name, axes in _axes(estimator).items():
        setattr(estimator, name, _array(fields, name.removesuffix("_"), axes, sizes))
    if not (estimator.scale_ > 1e-100).all():
        raise ValueError("a scale is not positive")
    estimator.predict([estimator.mean_])  # A parameter out of range fails here, rather than on the user's record.
    return estimator


def load_model(path: str | Path) -> Model:
    with Path(path).open("rb") as file:
        raw = file.read(MAX_BYTES + 1)
    try:
        fields = json.loads(decode_source(raw)) if len(raw) <= MAX_BYTES else None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is cut short, or is not a model: its JSON breaks off in line {error.lineno}"
        ) from None
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise InputError(f"{path} is cut short, or is not a model; `ecgrtl classify train` makes one")
    if fields.get("version") != VERSION:
        raise InputError(f"{path} is not of version {VERSION}, which this ecgrtl reads; upgrade ecgrtl")
    try:
        method = method_named(fields["method"])
        spec = None if fields["spec"] is None else method.spec_type.from_dict(fields["spec"])
        method.check_spec(spec)
        beat = None
        if method.has_reference_beat:
            beat = _array(fields, "reference_beat", ("samples",), {"samples": cross.CUT.length})
        return Model(method.name, _estimator(fields, method), spec, beat)
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"the model {path} is damaged: {reason}; train it again") from None
