"""A small microcoded engine: one multiplier and one RAM, for work that has thousands of cycles to spare a sample.

`instructions` says what it can do, and `machine` is its RTL. A program is written in plain Python with the words of
`language`, and `compiler` turns that into the contents of its ROM. `interpreter` runs that code with checks.
"""
