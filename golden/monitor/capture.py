"""A file of the bytes that hardware gave, as a record: a core's bare frames, or all that crossed a monitor's UART."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgrtl.golden.beatcodec.spec import BeatcodecSpec
from ecgrtl.golden.codec.spec import CodecSpec
from ecgrtl.golden.ecgz.bare import BareFrames, decode_bare
from ecgrtl.golden.ecgz.header import MAGIC
from ecgrtl.golden.ecgz.reader import Gap
from ecgrtl.golden.monitor.link import Overrun, read_link, separate
from ecgrtl.golden.monitor.spec import MonitorSpec
from ecgrtl.golden.records import MISSING, Lead, Record
from ecgrtl.golden.records.units import CODES
from ecgrtl.golden.rhythm.outcomes import LABEL, Labels, Outcome
from ecgrtl.golden.support.errors import InputError, InputWarning

#: A capture is decoded in memory. This many bytes are a day of one lossless lead, or weeks of a lossy one.
MAX_BYTES = 16 << 20

Source = CodecSpec | BeatcodecSpec | MonitorSpec


@dataclass(frozen=True, eq=False)
class Capture:
    record: Record
    labels: Labels  #: The monitor's reports that fall within the record, with positions in it.
    start: int  #: The number of its first sample since the core's reset.
    size: int
    scheme: str

    @property
    def gaps(self) -> list[Gap]:
        edges = np.flatnonzero(np.diff(self.record.read()[:, 0] == MISSING, prepend=False, append=False))
        return [Gap(lead, *run) for run in edges.reshape(-1, 2).tolist() for lead in range(len(self.record.leads))]


def _refuse_if_empty(path: Path, frames: BareFrames, spec: Source) -> None:
    if len(frames.samples):
        return
    if frames.undecoded:
        raise InputError(
            f"{path} has {frames.undecoded} intact frames, but none decodes as {spec.core} with these settings. Give "
            "the --config or --set that the hardware was generated with; beatcodec also needs a key frame"
        )
    if frames.other_channels:
        raise InputError(f"{path} has frames only for other channels; add --set channel={min(frames.other_channels)}")
    raise InputError(f"{path} holds no whole frame. It must be the bytes themselves, not a hex dump, and long enough")


def _notes(frames: BareFrames, overruns: list[Overrun], fs: float) -> list[str]:
    lost = int(np.count_nonzero(frames.samples[:, 0] == MISSING))
    dropped = sum(each.dropped for each in overruns)
    notes = {
        f"the capture starts {frames.start / fs:.1f} s after the core's reset": frames.start,
        f"{frames.damaged} frames are cut or damaged, as a capture's first and last often are": frames.damaged,
        f"{frames.undecoded} intact frames could not be decoded": frames.undecoded,
        f"{lost:,} samples are lost, and marked as missing": lost,
        f"frames of channels {sorted(frames.other_channels)} were passed over": frames.other_channels,
        f"the monitor dropped {dropped:,} samples, which are marked as missing": overruns,
    }
    return [note for note, applies in notes.items() if applies]


def read_capture(path: Path, spec: Source, fs: float | None = None) -> Capture:
    """Decode what the core of `spec` gave. The samples are ADC codes, less the ADC's zero.

    Args:
        fs: The sampling rate, for a core whose spec has none.
    """
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES >> 20} MiB, which is the most that a capture may be; split it")
    data, fs = path.read_bytes(), getattr(spec, "fs", fs)
    if data.startswith(MAGIC):
        raise InputError(f"{path} is an .ecgz file, which states its own settings; leave them out")
    if fs is None or not 0 < fs < np.inf:
        raise InputError(f"the frames of {spec.core} do not state their sampling rate; give it with --fs")
    if isinstance(spec, MonitorSpec):
        frames, received = read_link(data, spec)
        labels, overruns = received.beats[np.isin(received.beats["outcome"], list(Outcome))], received.overruns
    elif separate(data)[1]:
        raise InputError(f"{path} has a monitor's reports among its frames; give --core monitor")
    else:
        frames, labels, overruns = decode_bare(data, spec), np.empty(0, LABEL), []
    _refuse_if_empty(path, frames, spec)
    if frames.restarts:
        raise InputError(f"the core was reset {frames.restarts[0] / fs:.1f} s into {path}; cut the capture there")

    # Positions count the samples that the monitor kept. The record has a place for those that it dropped, too.
    kept = range(frames.start, frames.start + len(frames.samples))
    overruns = [each for each in overruns if each.position in kept]
    labels = labels[(labels["position"] >= kept.start) & (labels["position"] < kept.stop)]
    places = np.repeat([each.position - kept.start for each in overruns], [each.dropped for each in overruns]).astype(
        int
    )
    labels["position"] += np.searchsorted(places, labels["position"] - kept.start, "right") - kept.start
    for note in _notes(frames, overruns, fs):
        warnings.warn(note, InputWarning, stacklevel=2)

    samples = np.insert(frames.samples, places, MISSING, axis=0)
    names = ["ECG"] if samples.shape[1] == 1 else [f"ECG{lead}" for lead in range(samples.shape[1])]
    leads = [Lead(name, 1.0, unit=CODES, adc_bits=spec.input_bits) for name in names]
    return Capture(
        replace(Record.from_codes(path.stem, fs, leads, samples), path=path),
        labels,
        frames.start,
        len(data),
        getattr(spec, "encoder", spec.core),
    )
