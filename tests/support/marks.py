import pytest


def thorough(*values):
    """A case that only `make thorough` runs."""
    return pytest.param(*values, marks=pytest.mark.thorough)
