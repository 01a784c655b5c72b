"""A stage's coefficients: from a list or an array, or from a text, `.npy` or `.coe` file."""

import io
import re
from dataclasses import MISSING, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ecgrtl.golden.spec import AUTO, Setting
from ecgrtl.golden.support.errors import InputError
from ecgrtl.golden.support.files import decode_source

MAX_TAPS = 2048
_MAX_FILE_BYTES = 1 << 20
_LARGEST = 1e12

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Coefficients(Setting):
    """A setting that is a list of numbers or, with `in_rows`, a table of them."""

    in_rows: bool = False
    row_length: int | None = None  #: If it is fixed, a single row needs no brackets of its own.

    @property
    def allowed(self) -> str:
        return "numbers, or a file of them"

    def check(self, name: str, value: object) -> Any:
        if self.optional and (value is None or (isinstance(value, str) and value == AUTO)):
            return None
        if isinstance(value, str | Path):
            value = self.read(str(value), Path())
        try:
            array = np.asarray(value)
        except ValueError:
            raise InputError(f"the rows of {name} are not equally long") from None
        if array.dtype.kind not in "iuf" or not array.size:
            raise InputError(f"{name} must be a list of numbers, as in [0.25, 0.5, 0.25], or the name of a file")
        if self.in_rows and self.row_length and array.ndim == 1 and not array.size % self.row_length:
            array = array.reshape(-1, self.row_length)
        elif not self.in_rows and array.size in (1, *array.shape):  # One row, or one column.
            array = array.ravel()
        if array.ndim != 1 + self.in_rows:
            wanted = "a list of rows" if self.in_rows else "one row or one column"
            raise InputError(f"{name} must be {wanted} of numbers, but its shape is {array.shape}")
        if array.shape[-1] > MAX_TAPS:
            raise InputError(f"{name} has {array.shape[-1]:,} numbers, and a filter may have {MAX_TAPS:,}")
        if not (np.abs(array) <= _LARGEST).all():
            raise InputError(f"{name} must be finite numbers, of at most {_LARGEST:g}")
        numbers = array.astype(float).tolist()
        return tuple(map(tuple, numbers)) if self.in_rows else tuple(numbers)

    def read(self, text: str, folder: Path) -> Any:
        """The numbers that `text` lists, or else those in the file of that name in `folder`."""
        words = re.sub(r"[\[\],]", " ", text).split()
        if all(map(_NUMBER.fullmatch, words)):
            return [float(word) for word in words]
        path = folder / text
        if len(text) > 200 or "\0" in text or not path.is_file():
            raise InputError(
                f"there is no file {str(path)[:200]!r}; name one beside the spec file, or list the numbers"
            )
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise InputError(f"{path} is over {_MAX_FILE_BYTES >> 20} MiB, so it is not a file of coefficients")
        raw = path.read_bytes()
        if raw.startswith(b"\x93NUMPY"):
            try:
                return np.load(io.BytesIO(raw), allow_pickle=False)
            except (ValueError, EOFError, MemoryError, SyntaxError) as error:
                raise InputError(f"{path} is not an array of numbers from numpy.save ({error})") from None
        source = decode_source(raw).replace("\N{MINUS SIGN}", "-")
        return _coe(path, source) if path.suffix.lower() == ".coe" else self._text(path, source)

    def _text(self, path: Path, source: str) -> Any:
        """Numbers parted by spaces, commas or semicolons, with comments, brackets and one heading left out."""
        lines = [re.split(r"#|%|//", line)[0].strip() for line in source.split("\n")]
        rows = [(n, row) for n, line in enumerate(lines, 1) if (row := re.findall(r"[^\s,;\[\]{}()\"']+", line))]
        if rows and not any(re.match(r"[^a-z]*\d|nan$|inf$", word, re.IGNORECASE) for word in rows[0][1]):
            del rows[0]
        for number, row in rows:
            if wrong := next((word for word in row if not _NUMBER.fullmatch(word)), None):
                raise InputError(f"{path}, line {number}: {wrong[:20]!r} is not a number; leave only the coefficients")
            # "0,25" is one number or two. Beside other separators, or alone on one of several lines, it may be either.
            if doubtful := re.search(r"^[,;]|[,;]\s*[,;]\s*[^\s,;]|\([\d.]+\)", lines[number - 1]):
                cause = "a number in brackets" if "(" in doubtful[0] else "an empty cell"
                raise InputError(f"{path}, line {number} has {cause}; write each coefficient out, with its sign")
            line = lines[number - 1].strip("\"',;")
            if re.search(r"\d,\d", line) and "." not in line and (len(rows) > 1 or re.search(r"[\s;]", line)):
                raise InputError(
                    f"{path}, line {number} may have decimal commas; write points, or a space after commas"
                )
        table = [[float(word) for word in row] for _, row in rows]
        # A long list may run over several lines. Rows with no comma at their ends, and all alike, are a table instead.
        is_table = len({len(row) for row in table}) == 1 and not lines[rows[0][0] - 1].endswith(",")
        if self.in_rows or (is_table and len(table[0]) <= 3) or not table:
            return table if len(table) > 1 or not table else table[0]
        return [number for row in table for number in row]


def _coe(path: Path, source: str) -> list[float]:
    """The coefficients of Xilinx's FIR Compiler. Those in hexadecimal or binary are two's complement integers."""
    uncommented = re.sub(r"(?m)^\s*;.*|(?<=;).*?(?=\w+\s*=|$)", "", source)
    values = {key.lower(): value for key, value in re.findall(r"(\w+)\s*=\s*([^;=]*)(?:;|$)", uncommented)}
    words = re.findall(r"[^\s,]+", values.get("coefdata") or values.get("memory_initialization_vector") or "")
    try:
        radix = int(values.get("radix") or values.get("memory_initialization_radix") or 0)
        if not words or radix not in (2, 10, 16):
            raise InputError(f"{path} needs lines such as radix = 10; and coefdata = 1, 2, 1;")
        if radix == 10:
            return [float(word) for word in words]
        codes, width = [int(word, radix) for word in words], int(values.get("coefficient_width", 0))
    except ValueError as error:
        raise error if isinstance(error, InputError) else InputError(f"{path} is not a .coe file: {error}") from None
    if not 0 < width <= 64 or max(codes) >> width or min(codes) < 0:
        raise InputError(f"{path} must say where the sign bit of its words is, as in coefficient_width = 16;")
    return [code - ((code >> (width - 1)) << width) for code in codes]


def coefficient_list(meaning: str) -> Any:
    """Declare a setting that is a list of coefficients."""
    return field(metadata={"setting": Coefficients(meaning, tuple)})


def coefficient_rows(meaning: str, row_length: int | None = None, optional: bool = False) -> Any:
    """Declare a setting that is a table of coefficients."""
    setting = Coefficients(meaning, tuple, optional=optional, in_rows=True, row_length=row_length)
    return field(default=None if optional else MISSING, metadata={"setting": setting})
