import os
import runpy
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

from ecgrtl.golden.support import numba_cache, process
from ecgrtl.golden.support.files import atomic_path, cached_folder, source_digest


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


def test_the_source_digest_covers_data_but_not_compiled_files(tmp_path):
    (tmp_path / "golden/__pycache__").mkdir(parents=True)
    digests = []
    for name in ("a.py", "priors.hex", "__pycache__/a.nbi"):
        (tmp_path / "golden" / name).write_text("00")
        digests.append(source_digest.__wrapped__(tmp_path))
    assert digests[0] != digests[1] == digests[2]


def test_a_tool_is_ended_where_there_are_no_process_groups(monkeypatch):
    commands = []
    monkeypatch.delattr(os, "killpg")
    monkeypatch.setattr(subprocess, "run", lambda command, **_: commands.append(command[:3]))
    with pytest.raises(subprocess.TimeoutExpired):
        process.run_tool([sys.executable, "-c", "import time; time.sleep(600)"], timeout=0.01)
    assert commands == [["taskkill", "/F", "/T"]]


@pytest.mark.parametrize("has_cache", [True, False])
def test_numba_runs_where_it_can_write_nothing(tmp_path, monkeypatch, has_cache):
    # Nobody can make a folder where a file is, whereas root ignores permissions.
    (blocked := tmp_path / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    monkeypatch.setenv("ECGRTL_CACHE", str(tmp_path / "cache" if has_cache else blocked))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(numba_cache, "__file__", str(tmp_path / "numba_cache.py"))
    dispatcher = numba.core.dispatcher.Dispatcher
    monkeypatch.setattr(dispatcher, "enable_caching", dispatcher.enable_caching)
    (source := tmp_path / "kernel.py").write_text("def double(x):\n    return 2 * x\n")
    double = runpy.run_path(str(source), run_name=__name__)["double"]
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)

    numba_cache.allow_read_only_install()
    assert numba.njit(cache=True)(double)(4) == 8
    assert bool(list(tmp_path.glob("cache/numba/*/*.nbi"))) == has_cache
