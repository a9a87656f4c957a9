"""Pools of workers, local or on a Dask cluster. Both retry the job of a worker that dies."""

import logging
import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol

from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError, InputError
from coldroute.jobs.batch import worker

_log = logging.getLogger(__name__)
_MAX_ATTEMPTS = 3
_CONNECT_TIMEOUT_S = 15.0
_WAIT_FOR_WORKERS_S = 300.0


class WorkerPool(Protocol):
    """Workers that run serialised jobs."""

    def size(self) -> int:
        """Return how many jobs it can run at once, or raise if it never will run any."""

    def submit(self, payload: bytes) -> Future[bytes]:
        """Queue a job, and return the future of its serialised result."""

    def close(self) -> None:
        """Cancel the unfinished jobs, and release the workers."""


class LocalPool:
    """Local worker processes, each controlled by a thread of its own.

    multiprocessing's pools would lose every job to one killed worker, and would import the
    caller's script again.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._threads = ThreadPoolExecutor(size)
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock = threading.Lock()
        self._is_closed = False

    def size(self) -> int:
        """Return the number of processes."""
        return self._size

    def submit(self, payload: bytes) -> Future[bytes]:
        """Queue a job."""
        return self._threads.submit(self._run_in_process, payload)

    def close(self) -> None:
        """End the processes."""
        with self._lock:
            self._is_closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _kill_and_reap(process)

    def _run_in_process(self, payload: bytes) -> bytes:
        for _ in range(_MAX_ATTEMPTS):
            process = self._thread_process()
            assert process.stdin
            assert process.stdout
            try:
                pickle.dump(payload, process.stdin)
                process.stdin.flush()
                return bytes(pickle.load(process.stdout))
            except (EOFError, OSError, pickle.UnpicklingError):
                _kill_and_reap(process)
        raise ColdrouteError(
            f"Its worker died {_MAX_ATTEMPTS} times, the last with status {process.returncode}. "
            f"If memory ran out, give fewer {argument('workers')}."
        )

    def _thread_process(self) -> subprocess.Popen[bytes]:
        """Return the calling thread's worker process, which is started if it is not running."""
        with self._lock:
            if self._is_closed:
                raise ColdrouteError("The batch was stopped.")
            process = self._processes.get(threading.get_ident())
            if process is None or process.returncode is not None:
                process = self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-m", worker.__name__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    process_group=0,  # Ctrl-C is for the caller, or it would cut searches short.
                )
            return process


def _kill_and_reap(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:
        process.kill()


class DaskPool:
    """A cluster that is already running. A job carries its city, so no worker holds any state."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
            from distributed.comm import get_address_host_port
        except ImportError:
            raise InputError(
                f"{argument('scheduler')} needs Dask. Run: pip install 'coldroute[dask]'"
            ) from None
        try:
            get_address_host_port(address)  # Client would hang on one that it cannot read.
            self._client: Any = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except ValueError as error:
            raise InputError(
                f"{argument('scheduler')}: {error}. Write it as tcp://HOST:8786."
            ) from None
        except OSError:
            raise ColdrouteError(f"No Dask scheduler answers at {address}. Check it.") from None
        self._address = address
        self._executor = self._client.get_executor(pure=False)
        self._empty_since: float | None = None

    def size(self) -> int:
        """Count the workers' threads. With none, wait a while for some to join."""
        try:
            threads = int(sum(self._client.nthreads().values()))
        except (OSError, RuntimeError, AttributeError):
            raise ColdrouteError(
                f"The scheduler at {self._address} is gone. The finished runs are stored, "
                "and another call will do the rest."
            ) from None
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            _log.info("Waiting up to %.0f s for a worker to join.", _WAIT_FOR_WORKERS_S)
        elif time.monotonic() - self._empty_since > _WAIT_FOR_WORKERS_S:
            raise ColdrouteError(f"The cluster has no workers. Run: dask worker {self._address}")
        return threads

    def submit(self, payload: bytes) -> Future[bytes]:
        """Send a job. The scheduler keeps it until it is done, so it outlives any worker."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            future: Future[bytes] = self._executor.submit(worker.run_job, payload)
        return future

    def close(self) -> None:
        """Leave the cluster, which drops our jobs and goes on running."""
        self._client.close()
