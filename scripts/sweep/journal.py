"""What an unfinished sweep has measured, kept in the cache so that the same command takes up from there."""

import json
from collections.abc import Sequence
from contextlib import suppress
from itertools import chain

from ecgrtl.golden.records import Record
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.files import cache_root, digest, source_digest
from ecgrtl.scripts.sweep.meter import Measures
from ecgrtl.scripts.sweep.target import Target


class Journal:
    """The measures of one record. It is named by all they depend on, so changed samples or code start afresh."""

    def __init__(self, record: Record, target: Target | None = None) -> None:
        facts = source_digest(), repr((record.name, record.fs, record.leads, target)), record.annotation("atr") or b""
        name = digest(chain(facts, (chunk.tobytes() for chunk in record.chunks())))
        self._path = cache_root() / "sweeps" / f"{name}.jsonl"

    def read(self) -> dict[str, Measures]:
        """By `repr` of the spec."""
        found: dict[str, Measures] = {}
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # A line that was being written when the run was killed.
                    found.update(json.loads(line))
        return found

    def add(self, specs: Sequence[Spec], measures: Sequence[Measures]) -> None:
        line = json.dumps(dict(zip(map(repr, specs), measures, strict=True)), default=lambda number: number.item())
        with suppress(OSError):  # Without a cache the sweep still runs; it just cannot resume.
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab", buffering=0) as file:
                file.write(f"\n{line}".encode())

    def remove(self) -> None:
        with suppress(OSError):
            self._path.unlink()
