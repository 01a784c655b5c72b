"""A block of JSON or YAML above a table, as keys and values."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from typing import Any

_COMMENT_MARK = re.compile(r"^\ufeff?(?:#+|%+|//) ?")
_YAML_LINE = re.compile(r"""\s*(?:- |-?$|#|["']?[^\W\d][\w ./()-]{0,80}["']?:(?:\s|$))|\s+[^\W\d]""")
_MAX_VALUES = 10_000
_MAX_DEPTH = 20

#: The keys that lead to a value, and the value. Each member of a list is a fact of its own.
Fact = tuple[tuple[str, ...], str]


@dataclass(frozen=True)
class Block:
    lines: range
    value: Any

    def facts(self) -> list[Fact]:
        """YAML's aliases can make a few lines into endless values, so only so many are visited."""
        values = islice(_walk((), self.value), _MAX_VALUES)
        return [
            (keys, "" if value is None else str(value))
            for keys, value in values
            if keys and not isinstance(value, dict | list)
        ]


def _walk(keys: tuple[str, ...], value: Any, depth: int = 0) -> Iterator[tuple[tuple[str, ...], Any]]:
    yield keys, value
    if isinstance(value, dict) and depth < _MAX_DEPTH:
        for key, member in value.items():
            yield from _walk((*keys, str(key)), member, depth + 1)
    elif isinstance(value, list) and depth < _MAX_DEPTH:
        for member in value:
            yield from _walk(keys, member, depth + 1)


def _json_block(bare: Sequence[str]) -> Block | None:
    start = next((at for at, line in enumerate(bare) if line.lstrip().startswith("{")), None)
    if start is None:
        return None
    text = "".join(bare[start:]).lstrip(" \t")
    try:
        value, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return None
    return Block(range(start, start + text.count("\n", 0, end) + 1), value)


def _yaml_block(lines: Sequence[str], bare: Sequence[str]) -> Block | None:
    """Find YAML between fences of `---`, or else in the lines at the top that have keys."""
    fences = [at for at, line in enumerate(bare) if line.strip() in ("---", "...")]
    if len(fences) > 1 and fences[0] < 3:
        start, stop, covered = fences[0] + 1, fences[1], range(fences[0], fences[1] + 1)
    else:
        # A title or a fence may come first. Under a block in comments, the table's own header is no comment.
        start = next((at for at, line in enumerate(bare[:3]) if _YAML_LINE.match(line) and ":" in line), 0)
        commented = bool(lines) and lines[start] != bare[start]
        keyed = takewhile(
            lambda at: _YAML_LINE.match(bare[at]) and (lines[at] != bare[at] or not commented), range(start, len(bare))
        )
        stop = start + len(list(keyed))
        covered = range(start, stop)
    text = "".join(bare[start:stop])
    # Flat lines of `key: value` need no parser, and are read more forgivingly without one.
    if not re.search(r"(?m)^[ \t]+\S|^- |: *[\[{]", text):
        return None
    import yaml  # Slow to import.

    try:
        value = yaml.load(text, yaml.BaseLoader)  # Which makes only strings, lists and dictionaries.
    except (yaml.YAMLError, RecursionError):
        return None
    return Block(covered, value) if isinstance(value, dict) else None


def _as_typed(line: str) -> str:
    """Strip the quotes and empty cells that a spreadsheet adds."""
    line = line.rstrip(",;\t\n")
    quoted = re.fullmatch(r'"((?:[^"]|"")*)"', line)
    return (quoted[1].replace('""', '"') if quoted else line) + "\n"


def find_block(lines: Sequence[str]) -> Block | None:
    """The block may be in comments."""
    typed = [_as_typed(line) for line in lines]
    bare, bare_typed = ([_COMMENT_MARK.sub("", line) for line in each] for each in (lines, typed))
    return _json_block(bare) or _json_block(bare_typed) or _yaml_block(typed, bare_typed)
