"""What an unfinished sweep has measured, kept in the cache so that the same command takes up from there."""

import inspect
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ecgrtl.golden.records import Record
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.files import cache_root, digest, source_digest
from ecgrtl.hdl.core import OWN_CORES
from ecgrtl.scripts.sweep.meter import Measures
from ecgrtl.scripts.sweep.target import Target

#: So many of a record's first samples go into its journal's name, to tell it from others of the same name.
_OPENING_SAMPLES = 4096


def samples_digest(record: Record) -> str:
    return digest(chunk.astype("<i4").tobytes() for chunk in record.chunks())


def _own_source(core: str) -> bytes:
    with suppress(KeyError, TypeError, OSError):  # It is one of ours, or was defined in a notebook.
        return Path(inspect.getfile(OWN_CORES[core])).read_bytes()
    return b""


class Journal:
    """The measures of one record. Changed code, settings or samples start afresh.

    Each entry names the samples that it was measured on, so a sweep with nothing to resume need not read them here.
    """

    def __init__(self, record: Record, core: str, target: Target | None = None) -> None:
        facts = repr((record.name, record.fs, record.leads, record.length, target)), record.annotation("atr") or b""
        self._record, opening = record, record.read(0, _OPENING_SAMPLES).tobytes()
        self._path = cache_root() / "sweeps" / f"{digest([source_digest(), _own_source(core), opening, *facts])}.jsonl"

    def read(self) -> dict[str, Measures]:
        """Give the measures by the `repr` of their spec."""
        found: dict[str, Measures] = {}
        with suppress(OSError):
            lines, samples = self._path.read_bytes().splitlines(), samples_digest(self._record)
            for line in lines:
                with suppress(ValueError, TypeError, KeyError):  # It was being written when the run was killed.
                    found.update(json.loads(line)[samples])
        return found

    def add(self, samples: str, specs: Sequence[Spec], measures: Sequence[Measures]) -> None:
        entry = {samples: dict(zip(map(repr, specs), measures, strict=True))}
        with suppress(OSError):  # Without a cache the sweep still runs; it just cannot resume.
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab", buffering=0) as file:
                file.write(f"\n{json.dumps(entry, default=lambda number: number.item())}".encode())

    def remove(self) -> None:
        with suppress(OSError):
            self._path.unlink()
