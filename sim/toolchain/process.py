"""Simulators are run just as the synthesis tools are."""

from ecgrtl.hdl.synth.process import run_tool, tail

__all__ = ["run_tool", "tail"]
