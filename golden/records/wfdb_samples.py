"""The samples of one WFDB segment. The wfdb package decodes them, a stretch at a time."""

import functools
from collections.abc import Sequence

import numpy as np

from ecgrtl.golden.records.hints import note
from ecgrtl.golden.records.record import MISSING
from ecgrtl.golden.records.wfdb_formats import DIFFERENCES, NULL, invalid_code
from ecgrtl.golden.records.wfdb_header import Header
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError

_CHECKSUM_MODULUS = 1 << 16


class Samples:
    """Signals that have the same number of samples in a frame. Checksums are tested once all have been read."""

    def __init__(self, header: Header, frames: int, columns: Sequence[int]) -> None:
        self._header, self._length, self._columns = header, frames, columns
        self._signals = [header.signals[column] for column in columns]
        self._per_frame = self._signals[0].per_frame
        self._frames_summed, self._sums = 0, np.zeros(len(columns), np.int64)

    def __call__(self, start: int, stop: int) -> Ints:
        if any(signal.storage == DIFFERENCES for signal in self._signals):
            return self._whole[start:stop]
        first, last = start // self._per_frame, (stop - 1) // self._per_frame
        return self._frames(first, last + 1)[start - first * self._per_frame :][: stop - start]

    @functools.cached_property
    def _whole(self) -> Ints:
        return self._frames(0, self._length)

    def _decoded(self, start: int, stop: int, columns: list[int]) -> list[Ints]:
        # The package's public reader would parse the header again, and refuses much that header(5) allows.
        from wfdb.io._signal import _rd_segment  # Slow to import.

        signals = self._header.signals
        try:
            return _rd_segment(
                file_name=[signal.file for signal in signals],
                dir_name=str(self._header.path.parent),
                pn_dir=None,
                fmt=[str(signal.storage) for signal in signals],
                n_sig=len(signals),
                sig_len=self._length,
                byte_offset=[signal.byte_offset for signal in signals],
                samps_per_frame=[signal.per_frame for signal in signals],
                skew=[signal.skew for signal in signals],
                init_value=[signal.first_code for signal in signals],
                sampfrom=start,
                sampto=stop,
                channels=columns,
                ignore_skew=False,
            )
        except Exception as error:  # The package raises plain Exception for much that is wrong with a file.
            raise InputError(f"cannot read the samples of {self._header.path}; is it damaged? ({error})") from None

    def _frames(self, start: int, stop: int) -> Ints:
        stored = [at for at, signal in enumerate(self._signals) if signal.storage != NULL]
        codes = np.full(((stop - start) * self._per_frame, len(self._signals)), MISSING, np.int64)
        for at, lead in zip(stored, self._decoded(start, stop, [self._columns[at] for at in stored]), strict=True):
            codes[:, at] = lead
        self._add_to_checksums(start, stop, codes)
        for at in stored:
            if (invalid := invalid_code(self._signals[at].storage)) is not None:
                codes[codes[:, at] == invalid, at] = MISSING
        return codes

    def _add_to_checksums(self, start: int, stop: int, codes: Ints) -> None:
        if not start <= self._frames_summed < stop:
            return
        self._sums += codes[(self._frames_summed - start) * self._per_frame :].sum(axis=0)
        self._frames_summed = stop
        if stop != self._header.frames:
            return
        for signal, total in zip(self._signals, self._sums.tolist(), strict=True):
            # Many writers put 0 for a checksum that they did not work out. A skew hides some stored samples.
            if signal.checksum and not signal.skew and (total - signal.checksum) % _CHECKSUM_MODULUS:
                problem = f"{signal.lead.name!r} does not match its checksum"
                note(self._header.path, f"{problem}, so {signal.file} may be damaged, or the header out of date")
