"""The start of an `.ecgz` file: what the recording is, and how its frames are coded."""

import json
import math
import struct
import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, BinaryIO, Self

from ecgrtl.golden.blocks.framing import INDEX_BYTES, REPORT_CHANNEL
from ecgrtl.golden.ecgz.scheme import SCHEMES, Scheme, scheme_for
from ecgrtl.golden.records.record import Lead
from ecgrtl.golden.spec import Spec
from ecgrtl.golden.support.errors import InputError

#: As in PNG, the odd bytes show whether the file has passed through something that took it for text.
MAGIC = b"\x89ECGZ\r\n\x1a"
VERSION = 1
MAX_LEADS = REPORT_CHANNEL
MAX_SAMPLES = 1 << 32
MAX_DESCRIPTION_BYTES = 1 << 20

_PREFIX, _CRC = struct.Struct("<8sHI"), struct.Struct("<I")
_LEAD_FIELDS = {"name": str, "gain": float, "baseline": int, "unit": str, "adc_bits": int, "adc_zero": int}


def _field(fields: dict[str, Any], name: str, kind: type) -> Any:
    value = fields[name]
    if type(value) is not kind and (type(value), kind) != (int, float):
        raise ValueError(f"{name} is not of type {kind.__name__}")
    if kind is not str and not abs(value) < (math.inf if kind is float else 1 << 48):
        raise ValueError(f"{name} is out of range")
    return value.encode(errors="replace").decode() if isinstance(value, str) else kind(value)


@dataclass(frozen=True)
class Header:
    name: str
    fs: float
    length: int
    leads: tuple[Lead, ...]
    spec: Spec

    def __post_init__(self) -> None:
        longest = min(MAX_SAMPLES, self.frame_length << (8 * INDEX_BYTES))
        if not 0 < self.length <= longest:
            raise InputError(f"{self.name} has {self.length:,} samples, and a file holds 1 to {longest:,} a lead")
        if not 0 < len(self.leads) <= MAX_LEADS:
            raise InputError(f"{self.name} has {len(self.leads)} leads, and a file holds 1 to {MAX_LEADS}")
        if not self.fs > 0 or not all(lead.gain and 0 < lead.adc_bits <= 64 for lead in self.leads):
            raise InputError(f"{self.name} has a rate, a gain or an ADC width that no recording can have")

    @cached_property
    def scheme(self) -> Scheme[Any]:
        return scheme_for(self.spec)

    @property
    def frame_length(self) -> int:
        return self.scheme.frame_length

    @property
    def frame_count(self) -> int:
        """Frames of each lead."""
        return -(-self.length // self.frame_length)

    @cached_property
    def groups(self) -> dict[int, range]:
        """The leads of each channel."""
        return {group.start: group for group in self.scheme.groups(len(self.leads))}

    @cached_property
    def group_sizes(self) -> dict[int, int]:
        return {channel: len(group) for channel, group in self.groups.items()}

    def to_bytes(self) -> bytes:
        leads = [{name: kind(getattr(lead, name)) for name, kind in _LEAD_FIELDS.items()} for lead in self.leads]
        spec = self.scheme.stored_settings()
        fields = {"name": self.name, "fs": float(self.fs), "length": int(self.length), "leads": leads}
        text = json.dumps(fields | {"scheme": self.scheme.name, "spec": spec}, separators=(",", ":")).encode()
        if len(text) > MAX_DESCRIPTION_BYTES:
            raise InputError(f"the names in this recording take over {MAX_DESCRIPTION_BYTES >> 20} MiB; shorten them")
        description = zlib.compress(text, 9)
        header = _PREFIX.pack(MAGIC, VERSION, len(description)) + description
        return header + _CRC.pack(zlib.crc32(header))

    @classmethod
    def read(cls, file: BinaryIO, source: str) -> Self:
        """Read the header, and leave `file` at the first frame."""
        prefix = file.read(_PREFIX.size)
        if not prefix:
            raise InputError(f"{source} is empty")
        if not MAGIC.startswith(prefix[: len(MAGIC)]):
            mangled = "; it was one, until it was copied as text" if b"ECGZ" in prefix[1:] else ""
            bare = ". If it is what a core or a monitor sent, give `ecgrtl decompress` its --core and its settings"
            raise InputError(f"{source} is not an .ecgz file{mangled or bare}")
        _, version, size = _PREFIX.unpack(prefix.ljust(_PREFIX.size, b"\0"))
        rest = file.read(min(size, MAX_DESCRIPTION_BYTES) + _CRC.size)
        if rest[size:] != _CRC.pack(zlib.crc32(prefix + rest[:size])):
            fault = "cut short" if len(rest) < size + _CRC.size and size <= MAX_DESCRIPTION_BYTES else "damaged"
            raise InputError(f"the header of {source} is {fault}, and no frame can be decoded without it")
        if version != VERSION:
            raise InputError(f"{source} has format version {version}, and this ecgrtl reads {VERSION}; upgrade it")
        try:
            return cls._from_fields(json.loads(zlib.decompressobj().decompress(rest[:size], MAX_DESCRIPTION_BYTES)))
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError, zlib.error) as error:
            reason = f"it has no {error}" if isinstance(error, KeyError) else error
            raise InputError(f"cannot use the header of {source}: {reason}") from None

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> Self:
        scheme = _field(fields, "scheme", str)
        if scheme not in SCHEMES:
            raise ValueError(f"this ecgrtl does not know the coding scheme {scheme!r}; upgrade it")
        leads = [{name: _field(lead, name, kind) for name, kind in _LEAD_FIELDS.items()} for lead in fields["leads"]]
        name, fs, length = _field(fields, "name", str), _field(fields, "fs", float), _field(fields, "length", int)
        return cls(
            name, fs, length, tuple(Lead(**lead) for lead in leads), SCHEMES[scheme].spec_type.from_dict(fields["spec"])
        )
