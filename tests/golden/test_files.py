import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from ecgrtl.golden.files import atomic_path, cached_folder


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "a.txt"
    target.write_text("old")

    def write_and_fail():
        with atomic_path(target) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_and_fail()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.txt", "old")]


def test_a_cache_entry_is_built_once_however_many_ask(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGRTL_CACHE", str(tmp_path))
    builds = []

    def build(folder):
        builds.append(folder)
        time.sleep(0.1)
        (folder / "result").write_text("whole")

    with ThreadPoolExecutor(4) as pool:
        seen = pool.map(lambda _: (cached_folder("kind", ["key"], build) / "result").read_text(), range(4))
    assert (list(seen), len(builds)) == (["whole"] * 4, 1)
