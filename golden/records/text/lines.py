"""From bytes to lines: the encoding, the line ends, and files that are not text at all."""

import codecs
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from ecgrtl.golden.records.limits import MAX_HEADER_BYTES, MAX_JSON_CHARACTERS, MAX_LINE_CHARACTERS
from ecgrtl.golden.support.errors import InputError

CODE_PAGE = "cp1252"
#: Rows of samples by which the shape of a table is judged.
JUDGED_LINES = 1000

_MAX_HEAD_LINES = 50_000
_ROW_OF_SAMPLES = re.compile(r"""["'\s,;\[]*[-−+.]?\d|[^#%].{0,30}\d:\d\d""")
_LIST_IN_A_CELL = re.compile(r'[,;\t] ?(\[|"[^",; ]+[,; ])')
#: More numbers than this on a file's only row are samples, and not leads.
_MOST_LEADS_ON_ONE_ROW = 32
_MAX_LINES_ABOVE_ONE_ROW = 30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "is a workbook or a ZIP archive; save the sheet as CSV, or unpack it",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "is compressed; unpack it first",
    (b"%PDF", b"\x89PNG", b"\xff\xd8\xff"): "is a document or a picture; export the samples as CSV or EDF",
    (b"\x89ECGZ",): "is a compressed recording; end its name in .ecgz",
    (b"<?xml", b"<!DOC", b"<html", b"[{"): "is XML, HTML or JSON of a kind that is not read; export it as CSV",
}


def encoding_of(path: Path) -> str:
    """What the file's mark or first bytes say. Bytes that are not UTF-8 are taken as Windows' Western code page."""
    with path.open("rb") as file:
        head = file.read(1 << 16)
    for marks, problem in _OTHER_FORMATS.items():
        if head.startswith(marks):
            raise InputError(f"{path} {problem}")
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
            if high.count(0) > 0.8 * len(high) and b"\0" not in low and (b"\n" in low or b"\r" in low):
                return encoding
        fix = f"it needs {path.stem}.hea beside it" if path.suffix == ".dat" else "export it as EDF or CSV"
        raise InputError(f"{path} is not text, nor a recording in a known format; {fix}")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return CODE_PAGE
    return "utf-8-sig"


def _unfolded(file: TextIO) -> list[str] | None:
    """Give each sample a line of its own, if the file is a serial log with them all on its last line."""
    lines = [file.readline() for _ in range(_MAX_LINES_ABOVE_ONE_ROW)]
    if file.read(1):
        return None
    *above, last = [line for line in lines if line.strip("\x1a \t\n,;")] or [""]
    if any(
        _ROW_OF_SAMPLES.match(line) or len(line) > MAX_LINE_CHARACTERS or line.count(",") > _MOST_LEADS_ON_ONE_ROW
        for line in above
    ):
        return None
    last = last.strip("\x1a \t\n[]{}")
    samples = [cell.strip(",") for cell in re.split(r"[\s;]+" if re.search(r"[\s;]", last) else ",", last)]
    if len(samples) <= _MOST_LEADS_ON_ONE_ROW or not _ROW_OF_SAMPLES.match(last) or _LIST_IN_A_CELL.search(last):
        return None
    return [*above, *(f"{sample}\n" for sample in samples)]


def read_lines(path: Path, encoding: str) -> Iterator[str]:
    """The lines, with whatever ended them as a line feed."""
    with path.open(encoding=encoding, errors="replace") as file:
        if path.stat().st_size < MAX_HEADER_BYTES and (unfolded := _unfolded(file)):
            yield from unfolded
            return
        file.seek(0)
        for number, line in enumerate(iter(lambda: file.readline(MAX_JSON_CHARACTERS + 1), "")):
            if len(line) > MAX_LINE_CHARACTERS:
                is_json = number < _MAX_LINES_ABOVE_ONE_ROW and re.match(r"[#%/ ]{0,9}\{", line)
                if is_json and len(line) > MAX_JSON_CHARACTERS:
                    raise InputError(f"{path} is JSON too long to be metadata, and is not read; export it as CSV")
                if not is_json:
                    raise too_long_a_line(path)
            yield line


def too_long_a_line(path: Path) -> InputError:
    return InputError(
        f"{path} has a line of over {MAX_LINE_CHARACTERS:,} characters; put each sample on a row of its own"
    )


def read_head(lines: Iterator[str]) -> list[str]:
    """The lines above the table, however many, and enough rows of samples to judge it by."""
    head: list[str] = []
    while len(head) < _MAX_HEAD_LINES and (batch := list(itertools.islice(lines, JUDGED_LINES))):
        head += batch
        if 2 * sum(bool(_ROW_OF_SAMPLES.match(line)) for line in head) > len(head):
            break
    return head


def read_small_text(path: Path, *, ascii_compatible: bool = False) -> str:
    """The whole of a header file."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(f"{path} is over {MAX_HEADER_BYTES >> 20} MiB, so it is not a header")
    encoding = encoding_of(path)
    if ascii_compatible and encoding.startswith(("utf-16", "utf-32")):
        raise InputError(f"{path} is saved as {encoding.upper()}, which WFDB does not allow; save it as UTF-8")
    return path.read_text(encoding=encoding, errors="replace").replace("\x1a", "")
