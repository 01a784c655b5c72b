"""Logs and exports that are not a plain table, rewritten line by line as one.

Each function takes a file's first lines and all its lines. If it does not recognise the form, it returns None. Lines
that are merged into others leave a comment behind, so that an error still names the right line.
"""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import MAX_LINE_CHARACTERS
from ecgrtl.golden.records.text.cells import Kind, kind_of, tidy
from ecgrtl.golden.records.text.headings import is_unit, parse_heading
from ecgrtl.golden.records.text.lines import JUDGED_LINES
from ecgrtl.golden.records.text.metadata import is_metadata
from ecgrtl.golden.support.errors import InputError

Lines = Iterator[str]

_DELIMITERS = ",;\t|"
_MERGED = "# \n"
#: A header is looked for within this many lines, and a quoted cell may run over as many.
_NEARBY_LINES = 20

_DIGIT = re.compile(r"\d")
_NUMBER = r"[-+−]?(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d+)?|[Nn]a[Nn]|null"
_LIST = re.compile(rf"[\[({{]? *(?:{_NUMBER})(?:(?: *+[,;|] *+| ++)(?:{_NUMBER})){{3,}}[ ,;]*[\])}}]?")
#: A cell with this many samples is a recording, and not a packet of one.
_LONGEST_PACKET = 2048

_LABELLED = re.compile(
    rf"""(?P<label>[^\W\d][\w ()/]{{0,40}}?)["']? ?[:=] *(?P<value>(?:{_NUMBER})(?:,\d+)?|!)(?![\w:.])"""
    r"(?: ?(?P<unit>[^\W\d]+)\b(?![\w ()/]{0,40}[:=]))?"
)
_STAMP = re.compile(r"\[?(\d\d?:\d\d:\d\d[.,]?\d*)]?(?: ->)? ")
#: A label that comes less often than this in the first lines is a fact about the log, such as its rate.
_FEWEST_VALUES = 5

_RADICES = {"HEX": 16, "OCTAL": 8, "BINARY": 2, "UNSIGNED": 10, "SIGNED": 10}
_ILA_BOOKKEEPING = ("sample in buffer", "sample in window", "trigger")


def _cells(line: str, delimiter: str) -> list[str]:
    return [
        tidy(cell)
        for cell in next(csv.reader([line[:MAX_LINE_CHARACTERS]], delimiter=delimiter, skipinitialspace=True), [])
    ]


def _row(cells: Sequence[str]) -> str:
    return "\t".join(cells) + "\n"


def joined_quotes(lines: Lines) -> Lines:
    """Put a quoted cell that has line breaks on one line. A stray quote never swallows a row of samples."""
    ahead: list[str] = []
    while line := ahead.pop(0) if ahead else next(lines, ""):
        count = 0
        if '"' in line and line.count('"') % 2 and (opened := re.search(r'(^|[,;\t|]) *"(?:[^"]|"")*$', line)):
            ahead += itertools.islice(lines, _NEARBY_LINES - len(ahead))
            count = next((at for at, later in enumerate(ahead, 1) if later.count('"') % 2), 0)
            cells = line[: opened.end(1)].count(opened[1]) if opened[1] else 0
            if any(re.match(r"[-+.]?\d", later) and later.count(opened[1]) >= cells for later in ahead[:count]):
                count = 0
        yield "".join([line, *ahead[:count]]).replace("\n", " ", count) if count else line
        ahead[:count] = [_MERGED] * count


def is_ila_export(path: Path, encoding: str) -> bool:
    """Whether the file is from Vivado's logic analyser. Its hexadecimal words would pass for those of a memory."""
    with path.open(encoding=encoding, errors="replace") as file:
        return _ILA_BOOKKEEPING[0] in file.read(MAX_LINE_CHARACTERS).casefold()


def _vivado_ila(path: Path, head: Sequence[str], lines: Lines, hints: Hints) -> Lines | None:
    """Vivado's logic analyser names the radix of each column in the row under the header."""
    at = next((at for at, line in enumerate(head[:_NEARBY_LINES]) if _ILA_BOOKKEEPING[0] in line.casefold()), None)
    if at is None:
        return None
    delimiter = max(_DELIMITERS, key=head[at].count)
    names = _cells(head[at], delimiter)
    below = next((row for row in range(at + 1, len(head)) if any(_cells(head[row], delimiter))), at)
    stated = [cell.upper().removeprefix("RADIX - ") for cell in _cells(head[below], delimiter)]
    has_radices = "radix" in head[below].casefold()
    if not has_radices and not hints.radix:
        raise InputError(f"{path} is from Vivado's ILA, but has no Radix row; give that of its words with --radix")
    radices = [_RADICES.get(each) for each in stated] if has_radices else [hints.radix] * len(names)
    probes = {
        column: radix
        for column, (name, radix) in enumerate(zip(names, radices, strict=False))
        if name and radix and name.casefold() not in _ILA_BOOKKEEPING
    }

    def decimal(word: str, radix: int, number: int) -> str:
        try:
            return "NaN" if re.fullmatch(r"(?i)[\da-f]*[xz]+", word) else str(int(word, radix))
        except ValueError:
            raise InputError(f"{path}, line {number}: {word[:40]!r} is not a word in radix {radix}") from None

    def rewritten() -> Lines:
        yield from itertools.islice(lines, at)
        yield _row([names[column] for column in probes])
        for number, line in enumerate(itertools.islice(lines, 1, None), at + 2):
            cells = _cells(line, delimiter)
            if not any(cells) or cells[0].startswith("#") or (has_radices and number == below + 1):
                yield _MERGED
            elif len(cells) <= max(probes, default=0):
                yield line if kind_of(cells[0]) is Kind.TEXT else _row([decimal("", 10, number)])
            else:
                yield _row([decimal(cells[column], radix, number) for column, radix in probes.items()])

    return rewritten()


def _labelled_log(path: Path, head: Sequence[str], lines: Lines, hints: Hints) -> Lines | None:
    """A serial log such as `ECG:340,HR:72`. A row ends where a label comes again, on the same line or the next."""
    if 4 * sum(bool(re.match(r"\W{0,3}\w", line) and _LABELLED.search(line)) for line in head) < len(head):
        return None
    values = [found for line in head for found in _LABELLED.finditer(line)]
    counts = Counter(found["label"].strip() for found in values)
    units = {found["label"].strip(): f" ({found['unit']})" for found in values if is_unit(found["unit"] or "")}
    labels = [label for label, count in counts.items() if count >= _FEWEST_VALUES]
    plain = sum(bool(re.match(r"[-+.]?\d", line)) and not _STAMP.match(line) for line in head)
    if not labels or any(line.rstrip().endswith(("[", "{")) for line in head) or 2 * plain > max(counts.values()):
        return None
    arrival = ["arrival time"] * (2 * sum(bool(_STAMP.match(line)) for line in head) > len(head))

    def rewritten() -> Lines:
        row: dict[str, str] = {}
        started, passed_over = False, 0
        for line in lines:
            stamp = _STAMP.match(line)
            text = line[stamp.end() :] if stamp else line
            found = {each["label"].strip(): each["value"] for each in _LABELLED.finditer(text)}
            if started and tidy(text) and kind_of(text) is Kind.NOTHING:
                found = dict.fromkeys(labels, "NaN")
            if not found.keys() & labels:
                passed_over += started and bool(tidy(text).strip(_DELIMITERS))
                yield _MERGED if started or not is_metadata(line) else line
                continue
            if found.keys() & row.keys() & set(labels):
                yield _row([row.get(label, "NaN") for label in (*arrival, *labels)])
                row = {}
            else:
                yield _MERGED if started else _row([*arrival, *(label + units.get(label, "") for label in labels)])
            started, row = True, dict.fromkeys(arrival, stamp[1] if stamp else "") | row | found
        yield _row([row.get(label, "NaN") for label in (*arrival, *labels)])
        if passed_over:
            note(path, f"{passed_over:,} lines with no value of {' or '.join(labels)} are passed over")

    return rewritten()


def _with_lists(line: str, delimiter: str) -> list[str]:
    """The cells of a line in which brackets, like quotes, keep a list together."""
    return _cells(line if '"' in line else re.sub(r"\[[^]]*]", r'"\g<0>"', line), delimiter)


def _header_above_lists(head: Sequence[str]) -> tuple[int, str] | None:
    """The number and the delimiter of a header, if a named column of the row under it holds a list."""
    nearby = enumerate(head[:_NEARBY_LINES])
    filled = [(at, line) for at, line in nearby if line.strip(_DELIMITERS + " \n") and len(line) <= MAX_LINE_CHARACTERS]
    over_units = [
        (top, row)
        for top, (_, units), row in zip(filled, filled[1:], filled[2:], strict=False)
        if not _DIGIT.search(units)
    ]
    for ((at, header), (_, first)), delimiter in itertools.product(
        [*itertools.pairwise(filled), *over_units], _DELIMITERS
    ):
        names, cells = _cells(header, delimiter), _with_lists(first, delimiter)
        are_names = all(not re.search(r"^[-+\d[]|[,;\t|]", name) for name in names) and not any(names[len(cells) :])
        has_list = any(name and _LIST.fullmatch(cell) for name, cell in zip(names, cells, strict=False))
        if are_names and has_list and (len(cells) > 1 or first.startswith(('"', "["))) and not is_metadata(first):
            return at, delimiter
    return None


def _lists_in_cells(path: Path, head: Sequence[str], lines: Lines, hints: Hints) -> Lines | None:
    """A table with a packet of samples, or a whole recording, in one cell. Each time goes to the first sample."""
    if not (found := _header_above_lists(head)):
        return None
    at, delimiter = found
    first = next(line for line in head[at + 1 :] if _DIGIT.search(line))
    names, cells = _cells(head[at], delimiter), _with_lists(first, delimiter)
    named = dict(enumerate(names[: len(cells)]))
    lists = [column for column, name in named.items() if name and _LIST.fullmatch(cells[column])]
    times = [column for column, name in named.items() if (each := parse_heading(name)).names_time or each.names_count]
    times = [column for column in times if column not in lists]
    facts = [f"{re.sub('(?i)^freq(uency)?$', 'fs', name)}: {cells[column]}\n" for column, name in named.items()]

    def rewritten() -> Lines:
        yield from itertools.islice(lines, at)
        yield from (fact for fact in facts if re.match(r"(?i)(fs|sampl\w+[ _]?(rate|freq\w*)|units?)\b", fact))
        yield _row([names[column] for column in (*times, *lists)])
        packets = 0
        for number, line in enumerate(itertools.islice(lines, 1, None), at + 2):
            if not _DIGIT.search(line) or line.startswith("#"):
                continue
            row = _with_lists(line, delimiter)
            samples = [re.findall(r"[^\s,;|\[\](){}]+", row[column]) for column in lists if column < len(row)]
            if len(samples) < len(lists) or len(set(map(len, samples))) > 1 or line.count('"') % 2:
                raise InputError(f"{path}, line {number}: its lists of samples are cut short, or differ in length")
            if (packets := packets + 1) > 1 and len(samples[0]) > _LONGEST_PACKET:
                raise InputError(f"{path} has a recording on each row; keep the header and only one of them")
            for index, values in enumerate(zip(*samples, strict=True)):
                yield _row([*("NaN" if index else row[column] for column in times), *values])

    return rewritten()


def as_table(path: Path, lines: Lines, hints: Hints) -> Lines:
    """The lines of a file, rewritten if it is in one of these forms."""
    lines = joined_quotes(lines)
    head = list(itertools.islice(lines, JUDGED_LINES))
    lines = itertools.chain(head, lines)
    forms = (form(path, head, lines, hints) for form in (_vivado_ila, _lists_in_cells, _labelled_log))
    return next(filter(None, forms), lines)
