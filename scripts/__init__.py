"""The `ecgrtl` command, and the sweeps and reports behind it."""
