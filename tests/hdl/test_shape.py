import pytest
from marks import thorough
from rtl_checks import assert_bit_exact

from ecgrtl.golden.monitor import MonitorSpec
from ecgrtl.golden.records import Record
from ecgrtl.golden.shape import ShapeSpec
from ecgrtl.hdl.synth.ice40 import CAPACITY, ice40_area


@pytest.mark.parametrize("spec", [ShapeSpec(fs=128), thorough(ShapeSpec(fs=500, input_bits=24, asystole_ms=900))])
def test_bit_exact(require, record, ecg, spec):
    assert_bit_exact(spec, [Record.from_codes("slow", 120, record.leads, ecg[:15000:3] + 1024)], require("native"))


@pytest.mark.thorough
@pytest.mark.parametrize(("encoder", "labels"), [("codec", "shape"), ("beatcodec", "rules"), ("beatcodec", "shape")])
def test_the_monitor_with_each_other_choice_of_cores(require, record, ecg, encoder, labels):
    spec = MonitorSpec(encoder=encoder, labels=labels, fs=128, levels=3, baud=3_000_000, frame_length=256, key_frames=2)
    assert_bit_exact(spec, [Record.from_codes("slow", 120, record.leads, ecg[:3000:3] + 1024)], require("native"))


@pytest.mark.thorough
def test_its_memory_fits_the_ice40():
    area = ice40_area(ShapeSpec())
    assert 0 < area.spram <= CAPACITY.spram
    assert area.bram <= CAPACITY.bram
