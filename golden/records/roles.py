"""Which of a file's signals is the ECG, going by names, sensors, units and, failing those, the samples."""

import re
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ecgrtl.golden.records.units import CODES, MILLIVOLTS, NO_UNIT
from ecgrtl.golden.support.arrays import Ints


class Role(IntEnum):
    """What a signal is, with the likeliest ECG first."""

    ECG = 0
    VOLTAGE = 1
    UNKNOWN = 2
    OTHER_SENSOR = 3
    AUXILIARY = 4  #: A counter, a digital input, a motion channel, or a figure such as the heart rate.


_ECG = re.compile(
    r"e[ck]g|electrocardio|elektrokardio|экг|心电|心電"
    r"|^(lead |ableitung )?((ml ?|d)?i{1,3}|(m?v|mcl|ml|c[cms]) \d( r)?|a ?v[rlf])$|^lead \d+$"
)
#: Leads of the European and Frank systems, which without a voltage would be pins and axes.
_ECG_IF_VOLTAGE = re.compile(r"d \d|v?[xyz]|mod v \d|v \d v \d")
_AUXILIARY = re.compile(
    r"\b(acc[xyz]?|accel\w*|gyr\w*|mag[xyz]?|magnet\w*|[agm][xyz]|imu|motion|quat\w*|roll|pitch|yaw|xyz"
    r"|counter|cnt|n?seq|sequence|index|idx|packet|timestamp|digital|di|dio|gpio|marker|markers|trig|trigger|events?"
    r"|label|annotations?|status|flags?|button|batt|battery|rssi|quality|off|hr|bpm|rate|rr|peaks?)\b|^lo\b|^count$"
)
_OTHER_SENSOR = re.compile(
    r"\b(eeg|emg|eog|egg|eda|gsr|ppg|bvp|pleth\w*|pulse|resp\w*|pzt|breath\w*|flow|temp|temperature|tmp|lux"
    r"|[ain]?bp|art|pap|cvp|pressure|sp o 2|spo 2|sa o 2|co 2|pcg|scg|red|ir|green|conductance|other|aux)\b"
)
_MOTION_UNITS = ("g", "mg", "m/s2", "m/s^2", "m/s²", "deg/s", "°/s", "dps", "rad/s")


def _words(label: str) -> str:
    """Split a label into words: `accX_1` gives `acc x 1`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200])
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def role_of(labels: Sequence[str], unit: str | None = None) -> Role:
    """Judge a signal by the first of its labels that says anything, and else by its unit."""
    for words in map(_words, labels):
        if _AUXILIARY.search(words):
            return Role.AUXILIARY
        if _ECG.search(words) or (unit in MILLIVOLTS and _ECG_IF_VOLTAGE.fullmatch(words)):
            return Role.ECG
        if _OTHER_SENSOR.search(words):
            return Role.OTHER_SENSOR
    if unit in MILLIVOLTS:
        return Role.VOLTAGE
    if unit in (None, "", CODES, NO_UNIT):
        return Role.UNKNOWN
    return Role.AUXILIARY if str(unit).casefold() in _MOTION_UNITS else Role.OTHER_SENSOR


def is_real_signal(codes: Ints) -> bool:
    """Whether samples are a signal: not flat, not on two levels as a digital input is, and not a counter."""
    if len(np.unique(codes)) <= 2:
        return False
    steps = np.diff(codes)
    moves = steps[steps != 0]  # A packet counter stands still within each packet.
    _, occurrences = np.unique(moves, return_counts=True)
    return bool(occurrences.max() < 0.7 * len(moves) and np.mean(moves > 0) < 0.98)
