"""The small form of the detector: an accumulator machine, and the program that it runs."""
