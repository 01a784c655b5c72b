"""What no recording exceeds. A header that claims more is damaged, and is refused before any sample is read."""

from ecgrtl.golden.support.errors import InputError

MAX_LEADS = 512
MAX_LENGTH = 1 << 35  # Seven days at 56 kHz.
MIN_RATE_HZ, MAX_RATE_HZ = 1.0, 1e6
MAX_HEADER_BYTES = 16 << 20
MAX_DOCUMENT_BYTES = 128 << 20  # XML and memory files, which are parsed in memory.
MAX_MEMORY_WORDS = 1 << 24
MAX_LINE_CHARACTERS = 1 << 16
MAX_JSON_CHARACTERS = 1 << 20  # Metadata on one line.
MAX_CODE = (1 << 31) - 1


def check_rate(origin: object, fs: float) -> float:
    if not MIN_RATE_HZ <= fs <= MAX_RATE_HZ:
        raise InputError(
            f"{origin}: a rate of {fs:g} Hz is outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:,.0f} Hz; "
            "give the true rate with --fs"
        )
    return float(fs)


def check_size(origin: object, leads: int, length: int) -> None:
    if leads < 1 or length < 1:
        raise InputError(f"{origin} holds no samples")
    if leads > MAX_LEADS:
        raise InputError(f"{origin} has {leads:,} leads, and the limit is {MAX_LEADS}; is it damaged?")
    if length > MAX_LENGTH:
        raise InputError(f"{origin} declares {length:,} samples, and the limit is {MAX_LENGTH:,}; is it damaged?")
