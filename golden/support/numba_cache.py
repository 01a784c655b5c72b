"""Where Numba keeps compiled code when the installation cannot be written to."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def allow_read_only_install() -> None:
    """Make `@numba.njit(cache=True)` fall back to ecgrtl's cache, and then to compiling on every run.

    Numba tries `NUMBA_CACHE_DIR`, the source's folder and the user's home, and raises if it can write to none.
    It has no setting that turns caching off, so the method that raises is wrapped.
    """
    if _is_writable(Path(__file__).parent / "__pycache__"):
        return
    from numba.core import config, dispatcher  # Slow to import, and most installations never need it here.

    from ecgrtl.golden.support.files import cache_root

    enable_caching = dispatcher.Dispatcher.enable_caching

    def enable_caching_if_possible(function: Any) -> None:
        try:
            enable_caching(function)
        except RuntimeError:
            users_choice, config.CACHE_DIR = config.CACHE_DIR, str(cache_root() / "numba")
            with suppress(RuntimeError):
                enable_caching(function)
            config.CACHE_DIR = users_choice

    setattr(dispatcher.Dispatcher, "enable_caching", enable_caching_if_possible)  # noqa: B010
