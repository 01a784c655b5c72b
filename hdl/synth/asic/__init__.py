"""Mapping a core to the standard cells of a liberty file."""
