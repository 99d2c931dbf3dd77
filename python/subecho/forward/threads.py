"""Keeps the thread pools of NumPy and SciPy from spinning against that of the kernels."""

import os
import threading
from contextlib import ContextDecorator
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from .. import _core  # noqa: F401 (it loads SciPy's BLAS, which must be there to be found)


@cache
def _blas_libraries() -> Any:
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(library: Any, count: int) -> None:
    # From threadpoolctl 3.8, the first Python thread to set OpenBLAS owns it, and others' calls do
    # nothing. So it is taken from any owner, and then left free for the user's own limits.
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(count)
    release(force=True)


class _SerialBlas(ContextDecorator):
    """Holds BLAS to one thread while any call of the package runs, in any Python thread.

    The kernels share tiles of BLAS work among their own OpenMP threads instead.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers = 0
        self._saved: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                counts = ((library, library.get_num_threads()) for library in _blas_libraries())
                self._saved = [(library, count) for library, count in counts if count != 1]
                for library, _ in self._saved:
                    _set_threads(library, 1)
            self._callers += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                for library, count in self._saved:
                    _set_threads(library, count)

    def renew_lock(self) -> None:
        """Replace the lock in a forked child, where the thread that held it does not exist."""
        self._lock = threading.Lock()


serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=serial_blas.renew_lock)
