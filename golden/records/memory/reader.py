"""A memory file as a record of one lead."""

import dataclasses
import re
from pathlib import Path

import numpy as np

from ecgrtl.golden.records.formats import MEMORY_SUFFIXES
from ecgrtl.golden.records.hints import Hints, note
from ecgrtl.golden.records.limits import MAX_CODE, MAX_DOCUMENT_BYTES, MAX_MEMORY_WORDS
from ecgrtl.golden.records.memory import syntax
from ecgrtl.golden.records.memory.label import find_label
from ecgrtl.golden.records.memory.syntax import WORD, Contents
from ecgrtl.golden.records.memory.words import RADIX_NAMES, as_signed, infer_radix, may_be_binary, sign_bits, word_value
from ecgrtl.golden.records.record import MISSING, Lead, Record
from ecgrtl.golden.records.text.metadata import read_metadata
from ecgrtl.golden.records.units import CODES
from ecgrtl.golden.records.values import bits_needed
from ecgrtl.golden.support.arrays import Ints
from ecgrtl.golden.support.errors import InputError

_JUDGED_CHARACTERS = 1 << 18
_MAX_COMMENTS_READ = 100
_MOST_TABLE_COLUMNS = 15
_USUAL_WORDS_ON_A_LINE = 8


def _has_memory_words(path: Path, head: str, hints: Hints) -> bool:
    try:
        contents = syntax.parse_readmem(path, head)
    except InputError:
        return False
    words = list(contents.words())[:-1]  # The last may be cut short.
    if not words or sum(not WORD.fullmatch(word) for word in words) > len(words) // 50:
        return False
    # A heading such as "adc", a stray letter and an exponent are hexadecimal too, but are few or all alike.
    lettered = sum(bool(re.search("[a-dfA-DF']|0[xX]", word)) for word in words[1:])
    binary = may_be_binary({word for word in words[1:] if not re.search("[xzXZ]", word)})
    addressed = any(run.address for run in contents.runs) or len(contents.runs) > 1
    return (binary and hints.radix != 10) or lettered > max(len(words) // 50, 3) or addressed


def is_memory(path: Path, encoding: str, hints: Hints) -> bool:
    """Whether a text file holds words for a memory, and not a table of decimal numbers."""
    with path.open(encoding=encoding, errors="replace") as file:
        head = file.read(_JUDGED_CHARACTERS)
    if path.suffix.lower() in MEMORY_SUFFIXES or syntax.is_coe(head) or syntax.is_mif(head):
        return True
    if hints.radix in (None, 10) and not _has_memory_words(path, head, hints):
        return False
    widths = {len(syntax.split_words(re.split("//|#|@", line)[0])) for line in head.split("\n")[-20:-2]} - {0}
    if len(widths) == 1 and 1 < min(widths) <= _MOST_TABLE_COLUMNS and min(widths) != _USUAL_WORDS_ON_A_LINE:
        raise InputError(
            f"{path} has {min(widths)} columns of binary or hexadecimal words; save the ECG's column alone, "
            "or end the name in .mem if the words follow one another"
        )
    return True


def _parse(path: Path, encoding: str) -> Contents:
    if path.stat().st_size > MAX_DOCUMENT_BYTES:
        raise InputError(f"{path} is over {MAX_DOCUMENT_BYTES >> 20} MiB, the limit for a memory file")
    text = path.read_text(encoding=encoding, errors="replace").replace("\x1a", "").replace("\ufeff", "")
    if path.suffix.lower() == ".coe" or syntax.is_coe(text):
        return syntax.parse_coe(path, text)
    return syntax.parse_mif(path, text) if syntax.is_mif(text) else syntax.parse_readmem(path, text)


def _radix(path: Path, contents: Contents, stated: int | None, hints: Hints) -> int:
    if hints.radix and stated and hints.radix != stated:
        note(path, f"the file gives radix {stated}, but --radix {hints.radix} is used")
    if radix := hints.radix or stated:
        return radix
    if not (radix := infer_radix(path, set(contents.words()))):
        raise InputError(f"{path}: its digits do not show their radix; give --radix 2, 10 or 16")
    note(path, f"its words are taken as {RADIX_NAMES[radix]}, one sample each; --radix says otherwise")
    return radix


def _memory(path: Path, contents: Contents, values: dict[str, int]) -> Ints:
    """The words from the lowest address that is written to the highest."""
    runs = [run for run in contents.runs if run.length]
    first = min(run.address for run in runs)
    length = max(run.address + run.length for run in runs) - first
    if length > MAX_MEMORY_WORDS or sum(run.length for run in runs) > 4 * MAX_MEMORY_WORDS:
        raise InputError(f"{path} spans over {MAX_MEMORY_WORDS:,} words, the limit; is one of its addresses wrong?")
    memory = np.full(length, MISSING, np.int64)
    for run in runs:
        words, start = [values[word] for word in run.words], run.address - first
        memory[start : start + run.length] = words if len(words) == run.length else np.resize(words, run.length)
    if first:
        note(path, f"its first sample is at address {first:#x}")
    if missing := int(np.count_nonzero(memory == MISSING)):
        if missing == length:
            raise InputError(f"{path} holds no samples, only unknown words")
        note(path, f"{missing:,} words are unknown or never written, and are marked as missing")
    return memory


def open_memory(path: Path, encoding: str, hints: Hints) -> Record:
    contents = _parse(path, encoding)
    if not any(run.length for run in contents.runs):
        raise InputError(f"{path} holds no samples")
    comments = contents.comments[:_MAX_COMMENTS_READ]
    label = find_label(comments)
    radix = _radix(path, contents, contents.radix or (label.radix if label else None), hints)
    parsed = {word: word_value(path, word, radix) for word in dict.fromkeys(contents.words())}
    codes = _memory(path, contents, {word: value for word, (value, _) in parsed.items()})

    used_bits, written_bits = int(codes.max()).bit_length(), max(bits for _, bits in parsed.values())
    stated_bits = contents.word_bits or (label.word_bits if label else None)
    if contents.word_bits and used_bits > contents.word_bits:
        raise InputError(f"{path} has a word of {used_bits} bits, and gives its width as {contents.word_bits}")
    # Narrow samples may be sign-extended to fill their words, so --adc-bits is their width only if they fit it.
    word_bits = next((bits for bits in (stated_bits, hints.adc_bits) if bits and bits >= used_bits), written_bits)
    word_bits = min(word_bits, 32)
    signed = next((each for each in (hints.signed, label and label.signed, contents.signed) if each is not None), None)
    if signed and word_bits and word_bits in (stated_bits, hints.adc_bits):
        sign_at: int | None = word_bits
    else:
        sign_at = sign_bits(path, codes, word_bits, None if signed is None else bool(signed))
    present = codes != MISSING
    codes = as_signed(codes, sign_at) if sign_at else codes
    peak = int(np.abs(codes[present]).max())
    if peak > MAX_CODE:
        raise InputError(f"{path} has a word beyond ±{MAX_CODE:,}; is it --signed?")

    if label:
        lead, stated_fs = label.lead, label.fs
    else:
        bits = sign_at or word_bits or bits_needed(peak)
        offset_binary = not sign_at and used_bits == word_bits and codes[present].min() >= 0
        lead = Lead("0", 1.0, 0, hints.unit_for(path, None) or CODES, bits, (1 << (bits - 1)) if offset_binary else 0)
        stated_fs = hints.only_rate(path, read_metadata(path, comments).rates) or 0
    hints.columns(path, [lead.name])
    lead = dataclasses.replace(lead, unit=hints.unit_for(path, lead.unit) or CODES)
    record = Record.from_codes(path.stem, hints.rate(path, stated_fs or None), [lead], codes.astype(np.int32))
    return dataclasses.replace(record, path=path, bits_inferred=not stated_bits)
