import pytest

from ecgrtl.golden import InputError
from ecgrtl.golden.spec.file import read_settings


def test_a_spec_pasted_from_a_page(tmp_path):
    (tmp_path / "a.toml").write_text('core = "TKEO"\nlag\u00a0=\u00a02\n', "utf-16")
    assert read_settings(tmp_path / "a.toml", "tkeo") == {"lag": 2}


def test_an_empty_spec_is_not_taken_for_the_defaults(tmp_path):
    (tmp_path / "a.toml").touch()
    with pytest.raises(InputError, match="no settings"):
        read_settings(tmp_path / "a.toml", "tkeo")
