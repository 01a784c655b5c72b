"""Switching activity of a core's gates while it runs ECG: a relative measure of its energy."""

from ecgrtl.sim.activity.measure import Activity, switching_activity

__all__ = ["Activity", "switching_activity"]
