import dataclasses

import pytest

from ecgrtl.golden import InputError
from ecgrtl.golden.compressor import CompressorSpec
from ecgrtl.golden.spec.file import read_settings, write_spec
from ecgrtl.golden.tkeo import TkeoSpec


def test_text_is_parsed_and_specs_are_frozen():
    spec = CompressorSpec.from_dict({"data_bits": "14", "rounding": "Half-Even", "data_frac": "auto"})
    assert spec == CompressorSpec(data_bits=14, rounding="half_even")
    with pytest.raises(dataclasses.FrozenInstanceError):
        spec.data_bits = 8


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"databits": 8}, "Did you mean 'data_bits'"),
        ({"data_bits": 1}, "from 2 to 48"),
        ({"data_bits": 8.5}, "whole number"),
        ({"data_bits": True}, "whole number"),
        ({"wavelet": "db99"}, "unknown wavelet"),
        ({"block_length": 1022}, "multiple of 4"),
        ({"data_bits": 40, "coef_bits": 30}, "too wide"),
    ],
)
def test_bad_values_name_the_cause(values, message):
    with pytest.raises(InputError, match=message):
        CompressorSpec.from_dict(values)


def test_a_tkeo_too_wide_for_the_model_is_refused():
    assert TkeoSpec(input_bits=31).output_format.bits == 62
    with pytest.raises(InputError, match="too wide"):
        TkeoSpec(input_bits=32)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_spec_files_as_editors_save_them(tmp_path, encoding, newline):
    spec = CompressorSpec(output_frac=-1, wavelet="bior4.4")
    path = write_spec(spec, tmp_path / "spec.toml")
    path.write_bytes(("# 5 µV a code\n" + path.read_text()).replace("\n", newline).encode(encoding))
    assert CompressorSpec.from_dict(read_settings(path, "compressor")) == spec


def test_one_file_can_hold_several_cores(tmp_path):
    path = tmp_path / "spec.toml"
    path.write_text("input_bits = 11\n[tkeo]\nlag = 4\n[compressor]\norder = 2\n")
    assert read_settings(path, "tkeo") == {"input_bits": 11, "lag": 4}


@pytest.mark.parametrize(
    ("text", "message"), [('core = "tkeo"', "for 'tkeo'"), ("a = b", "not TOML"), ("[x]", "no .compressor")]
)
def test_a_file_for_something_else_is_refused(tmp_path, text, message):
    (tmp_path / "spec.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_settings(tmp_path / "spec.toml", "compressor")
