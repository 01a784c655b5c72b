import pytest


def thorough(*values):
    """A case that only `make thorough` runs."""
    return pytest.param(*values, marks=pytest.mark.thorough)


#: For a test that takes `verilog_simulator`, on a core that is slow under cocotb.
cocotb_is_thorough = pytest.mark.parametrize(
    "verilog_simulator", ["native", thorough("icarus"), thorough("verilator")], indirect=True
)
