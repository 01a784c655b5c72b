"""What each classifier measures. Every module has `NAMES`, and a `features` that gives a row for each mark."""
