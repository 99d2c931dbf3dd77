"""Worker processes on this machine."""

import os
import re
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import Pipe, resource_tracker
from typing import Any

import loky

from .._affinity import UNPINNED


def usable_cores() -> int:
    """Return the cores that this process may use, under a scheduler's or a container's limits."""
    return int(loky.cpu_count())


class LocalPool(ThreadPoolExecutor):
    """Processes that die alone.

    In a plain pool of processes one death fails every job, and nobody knows which caused it. Here
    each thread hands its jobs to a pool of one process, and replaces it if it dies. They are
    loky's, which need no `if __name__ == "__main__"` in the caller's script.
    """

    def __init__(self, workers: int, threads: int) -> None:
        super().__init__(workers)
        limits = {"OMP_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
        self._environment = limits | UNPINNED
        # Nothing is ever sent. The workers see this pipe close when the coordinator is gone.
        self._lifeline, self._held_end = Pipe(duplex=False)
        self._pools: dict[int, Any] = {}
        self._pools_lock = threading.Lock()
        self._is_stopping = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(self._call, fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the processes. With `cancel_futures`, running jobs are ended too."""
        super().shutdown(wait=not cancel_futures, cancel_futures=cancel_futures)
        with self._pools_lock:
            self._is_stopping = True
        for pool in list(self._pools.values()):
            pool.shutdown(kill_workers=cancel_futures)
        super().shutdown(wait)
        self._lifeline.close()
        self._held_end.close()

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        self.shutdown(cancel_futures=error is not None)

    def _call(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        try:
            return self._own_pool().submit(fn, *args, **kwargs).result()
        except BrokenExecutor as error:
            self._pools.pop(threading.get_ident()).shutdown()
            raise ChildProcessError(_cause_of_death(error)) from None

    def _own_pool(self) -> Any:
        thread = threading.get_ident()
        with self._pools_lock:
            if self._is_stopping:
                raise CancelledError
            if thread not in self._pools:
                self._pools[thread] = _Process(
                    1, initializer=_serve, initargs=(self._lifeline,), env=self._environment
                )
                _shield_children()
            return self._pools[thread]


class _Process(loky.ProcessPoolExecutor):  # type: ignore[misc]
    """loky kills a worker's children too, for which it needs pgrep or psutil. Ours have none."""

    def _start_executor_manager_thread(self) -> None:
        super()._start_executor_manager_thread()
        if sys.platform != "win32":
            manager = self._executor_manager_thread
            manager.kill_workers = partial(_kill, manager.processes)


def _kill(processes: dict[int, Any], reason: str = "") -> None:
    while processes:
        pid, process = processes.popitem()
        if process.is_alive():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        process.join()


def _shield_children() -> None:
    """Keep Ctrl-C from the processes that this thread starts, until they can ignore it."""
    if hasattr(signal, "pthread_sigmask"):
        resource_tracker.ensure_running()  # It would lift the mask if it started later.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _cause_of_death(error: BaseException) -> str:
    cause = re.search(r"\{(\w+\(-?\d+\))\}", str(error))
    return (
        f"The worker died{f' with {cause[1]}' if cause else ''}. "
        "If the system killed it for want of memory, use fewer workers."
    )


def _serve(lifeline: Any) -> None:
    """Leave Ctrl-C to the coordinator, and end with it rather than wait for jobs for ever."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
