"""The variables of a MATLAB file of any version, with structs and cells opened out."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from ecgrtl.golden.records.formats import optional_library
from ecgrtl.golden.support.errors import EcgrtlError, InputError

#: `ECG.data` is `("ECG", "data")`.
Name = tuple[str, ...]
#: An array of numbers, or a list of the strings of a character array or of a cell of them.
Variables = dict[Name, Any]

_MAX_DEPTH = 8
_MAX_VARIABLES = 10_000
_MAX_ARRAY_BYTES = 2 << 30


def _flattened(name: Name, value: Any) -> Iterator[tuple[Name, Any]]:
    """Yield each variable in what SciPy gives: dictionaries for structs, and lists or object arrays for cells."""
    if isinstance(value, dict):
        for key, member in value.items():
            if not key.startswith("__"):
                yield from _flattened((*name, key), member)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.kind in "OU"):
        members = value if isinstance(value, list) else value.ravel().tolist()
        if all(isinstance(member, str) for member in members):
            yield name, [member.strip() for member in members]
        else:
            for number, member in enumerate(members, 1):
                yield from _flattened((*name, str(number)), member)
    elif isinstance(value, str):
        yield name, [value.strip()]
    elif (array := np.asarray(value)).dtype.kind in "iuf":
        yield name, array


class _Hdf5:
    """Reads version 7.3, which is HDF5 with each array transposed, in the shapes that SciPy would give."""

    def __init__(self, path: Path) -> None:
        self._path, self._h5py = path, optional_library("h5py", path, "a MATLAB 7.3 file")
        self._nodes = self._bytes = 0

    def read(self) -> Any:
        with self._h5py.File(self._path, "r") as file:
            return self._value(file, 0)

    def _value(self, node: Any, depth: int) -> Any:
        self._nodes += 1
        if self._nodes > _MAX_VARIABLES or depth > _MAX_DEPTH:
            raise InputError(f"{self._path} has too many variables to search; save the signal in a file of its own")
        if isinstance(node, self._h5py.Group):
            # Other kinds of link can lead out of the file. Names such as #refs# are MATLAB's own.
            keys = [key for key in node if isinstance(node.get(key, getlink=True), self._h5py.HardLink)]
            return {key: self._value(node[key], depth + 1) for key in keys if not key.startswith("#")}
        if node.external or node.is_virtual or {"MATLAB_empty", "MATLAB_object_decode"} & set(node.attrs):
            return None
        self._bytes += node.nbytes
        if self._bytes > _MAX_ARRAY_BYTES:
            raise InputError(f"{self._path} holds over {_MAX_ARRAY_BYTES >> 30} GiB; save the signal as EDF or .npy")
        array = np.asarray(node[()]).T
        if self._h5py.check_ref_dtype(node.dtype):
            members = [self._value(node.file[reference], depth + 1) for reference in array.ravel()]
            return members[0] if len(members) == 1 else members
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            rows = [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(array)]
            return rows[0] if len(rows) == 1 else rows
        return array.squeeze()


def read_variables(path: Path) -> Variables:
    try:
        try:
            contents = scipy.io.loadmat(path, simplify_cells=True)
        except NotImplementedError:
            contents = _Hdf5(path).read()
        return dict(_flattened((), contents))
    except EcgrtlError:
        raise
    except Exception as error:  # Both libraries let errors of any kind out of a damaged file.
        raise InputError(f"{path} is cut short, or is not a MATLAB file ({error})") from None
