"""Damaging a file, and checking that it is then read or refused, and nothing else."""

import warnings

from hypothesis import strategies as st

from ecgrtl.golden import InputError
from ecgrtl.golden.records import open_record


def edits(pieces, reach):
    """Up to four, each a position, a number of bytes to remove, and a piece to put in their place."""
    return st.lists(
        st.tuples(st.integers(0, reach), st.integers(0, 4), st.sampled_from(pieces)), min_size=1, max_size=4
    )


def assert_read_or_refused(path, content, changes, **hints):
    for at, removed, piece in changes:
        content = content[:at] + piece + content[at + removed :]
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            record = open_record(path, **hints).head(10_000)
            assert record.read().shape == (record.length, len(record.leads))
        except InputError as error:
            assert path.stem in str(error)  # noqa: PT017
