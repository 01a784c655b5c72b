"""Small components with an input stream `i` and an output stream `o`. Each states its `latency` in cycles."""
