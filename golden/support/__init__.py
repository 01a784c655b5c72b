"""Plumbing that knows nothing of ECG: errors, arrays, files, outside tools, registries and the set-up of Numba."""
