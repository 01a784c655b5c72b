import os
import signal
import subprocess
import sys
import time

import pytest

from ecgrtl.golden import InputWarning
from ecgrtl.golden.records import Record
from ecgrtl.golden.tkeo import TkeoSpec
from ecgrtl.scripts.sweep import run, sweep
from ecgrtl.scripts.sweep.cores.tkeo import TkeoMeter


def test_an_interrupted_sweep_resumes_without_redoing_points(record, tmp_path, monkeypatch):
    monkeypatch.setenv("ECGRTL_CACHE", str(tmp_path))
    monkeypatch.setattr(run, "_TASK_SIZES", (1, 1))
    short, grid, measure, measured = record.head(500), {"output_bits": "19:24"}, TkeoMeter.measure, []
    whole = sweep(TkeoSpec(), grid, [short]).rows

    def interrupted_once(meter, spec):
        measured.append(spec.output_bits)
        if measured == [19, 20, 21]:
            raise KeyboardInterrupt
        return measure(meter, spec)

    monkeypatch.setattr(TkeoMeter, "measure", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        sweep(TkeoSpec(), grid, [short])
    sweep(TkeoSpec(), {"output_bits": [19]}, [Record.from_codes(short.name, short.fs, short.leads, short.read() + 1)])
    with pytest.warns(InputWarning, match="2 of 6"):
        assert sweep(TkeoSpec(), grid, [short]).rows == whole
    assert measured == [19, 20, 21, 19, 21, 22, 23, 24]
    assert list((tmp_path / "sweeps").iterdir()) == []


def test_ctrl_c_leaves_no_simulator_and_no_file(require, tmp_path):
    require("icarus")
    import psutil

    (tmp_path / "temp").mkdir()
    words = "cosim tkeo builtin builtin --sim icarus -j 2 --junit results.xml".split()  # noqa: SIM905
    options = {"cwd": tmp_path, "env": os.environ | {"TMPDIR": str(tmp_path / "temp")}, "start_new_session": True}
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # A background job would ignore it.
    with subprocess.Popen(
        [sys.executable, "-m", "ecgrtl.scripts", *words], stderr=subprocess.PIPE, **options
    ) as command:
        family = []
        while not any(process.is_running() and process.name() == "vvp" for process in family):
            assert command.poll() is None
            time.sleep(0.2)
            family = psutil.Process(command.pid).children(recursive=True)
        os.killpg(command.pid, signal.SIGINT)  # As a terminal does: to the command and its workers.
        _, errors = command.communicate(timeout=60)

    assert (command.returncode, b"Traceback" in errors) == (130, False)
    _, alive = psutil.wait_procs(family, timeout=10)
    assert [process for process in alive if process.status() != psutil.STATUS_ZOMBIE] == []
    assert [path.name for path in tmp_path.rglob("*")] == ["temp"]
