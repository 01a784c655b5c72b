"""Units of voltage, in the spellings that files use."""

#: The unit of ADC codes whose worth in volts is not known.
CODES = "adu"
#: What WFDB writes where a signal has no unit.
NO_UNIT = "NU"

MILLIVOLTS = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}

_SPELLINGS = {
    "V": ("v", "volt", "volts"),
    "mV": ("mv", "millivolt", "millivolts", "mvolt", "mvolts", "мв", "毫伏"),
    "uV": ("uv", "μv", "microvolt", "microvolts", "mikrovolt", "uvolt", "uvolts", "microv", "мкв", "微伏"),
    "nV": ("nv", "nanovolt", "nanovolts"),
    CODES: ("adu", "adc", "code", "codes", "adc code", "adc codes", "adc units", "count", "counts", "lsb", "raw"),
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings}


def known_unit(text: str) -> str | None:
    """The unit that the text spells, if it is `V`, `mV`, `uV`, `nV` or `adu`."""
    return _UNITS.get(text.strip().casefold())  # Folding makes the micro sign a Greek mu.


def plain_unit(text: str) -> str:
    """The usual spelling of a known unit, and any other as it is."""
    return known_unit(text) or text.strip()
