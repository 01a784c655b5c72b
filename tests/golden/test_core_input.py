import pytest

from ecgrtl.golden import InputWarning
from ecgrtl.golden.records import MISSING, Lead, Record
from ecgrtl.golden.records.core_input import CoreInput


def lead_of(codes):
    return CoreInput.scan(Record.from_codes("r", 360, [Lead("I", 200, adc_bits=11, adc_zero=1024)], codes))


def test_the_adc_zero_is_removed():
    lead = lead_of([0, 1024, 2047])
    assert lead.samples(11).tolist() == [-1024, 0, 1023]
    assert lead.notes(11) == []


def test_samples_beyond_the_declared_width_are_scaled_and_reported():
    lead = lead_of([-2279, 3465])
    assert lead.samples(12).tolist() == [-1652, 1220]
    with pytest.warns(InputWarning, match="input_bits=13 keeps them"):
        lead.warn(12)


def test_gaps_are_bridged_and_reported():
    lead = lead_of([MISSING, 1030, MISSING, MISSING, 1020])
    assert lead.samples(12).tolist() == [0, 6, 6, 6, -4]
    assert "3 missing" in lead.notes(12)[0]
