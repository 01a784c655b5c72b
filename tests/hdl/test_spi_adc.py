import json

import pytest
from amaranth.back import verilog
from cocotb_tools.runner import get_results, get_runner

from ecgrtl.golden import InputError
from ecgrtl.golden.monitor.spi import MCP3202, SpiAdcSpec
from ecgrtl.hdl.cores.monitor.spi_adc import SpiAdc

OTHER = SpiAdcSpec(fs=130_000.5, clock_hz=10**7, sclk_hz=5 * 10**6, frame_bits=12, command=0xA53, data_bits=8)
SPECS = {
    "mcp3202": MCP3202.replace(fs=36_000, clock_hz=10**7),
    "mode 0": OTHER.replace(data_lsb=4, coding="twos_complement"),
    "mode 1": OTHER.replace(mode=1, data_lsb=1),
    "mode 2": OTHER.replace(mode=2, sclk_hz=3 * 10**6),
    "mode 3": OTHER.replace(mode=3, data_lsb=3, coding="twos_complement"),
}


@pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS)
def test_samples_rate_and_overrun_against_a_converter(require, tmp_path, spec):
    runner, source = get_runner(require("icarus")), tmp_path / "top.v"
    source.write_text(verilog.convert(SpiAdc(spec), emit_src=False))
    runner.build(
        sources=[source], hdl_toplevel="top", build_dir=tmp_path, build_args=["-g2005"], timescale=("1ns", "1ps")
    )
    results = runner.test("spi_bench", "top", extra_env={"SPI_SETTINGS": json.dumps(spec.to_dict())})
    assert get_results(results) == (1, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"command": 1 << 17}, "does not fit"), ({"data_lsb": 6}, "at most"), ({"fs": 1e5}, "leaves")],
)
def test_settings_that_cannot_work_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        MCP3202.replace(**change)
