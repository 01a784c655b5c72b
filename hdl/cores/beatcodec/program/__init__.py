"""The encoder as a program for the engine. `frames.py` is its top. `ecgrtl.golden.beatcodec` is its model."""
