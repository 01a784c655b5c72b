"""From a core's description to files that other tools read."""
