import importlib
import inspect
import pkgutil
import re

import pytest
from amaranth.lib import wiring

import ecgrtl.hdl.blocks
import ecgrtl.hdl.cores


def components():
    for package in (ecgrtl.hdl.blocks, ecgrtl.hdl.cores):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            for value in vars(importlib.import_module(module.name)).values():
                if inspect.isclass(value) and issubclass(value, wiring.Component) and value.__module__ == module.name:
                    yield value


def section(component, title):
    found = re.search(rf"^{title}:\n((?:    .*\n?)+)", inspect.getdoc(component), re.MULTILINE)
    return found[1] if found else ""


def listed(component, title):
    heads = re.findall(r"^    ([\w, ]+):", section(component, title), re.MULTILINE)
    return {name for head in heads for name in head.split(", ")}


@pytest.mark.parametrize("component", list(components()), ids=lambda each: f"{each.__module__[11:]}.{each.__name__}")
def test_every_component_gives_its_parameters_members_and_timing(component):
    assert listed(component, "Parameters") == set(inspect.signature(component).parameters)
    members = re.findall(r'"(\w+)": (?:In|Out)\(', inspect.getsource(component))
    assert listed(component, "Members") >= set(members)
    assert section(component, "Members")
    assert section(component, "Timing")
