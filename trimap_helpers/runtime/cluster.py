"""Chunks on a Dask cluster, for ``TRIMAP_SCHEDULER``.

Dask runs a lost chunk again on another worker. This module adds the checks that Dask does
not make: that there are workers at all, and that they hold the same package as we do.
"""

import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from typing import Any

import cloudpickle

from .interrupts import result_of
from .keys import source_digest
from .resources import drawn_ahead

_CONNECT_SECONDS = 4
_REGROUP_SECONDS = 30  # long enough for a supervisor to restart the last worker


def run_on_cluster(
    address: str, task: Callable[[Any], Any], chunks: Sequence[Any]
) -> Generator[Any, None, None]:
    """Yield ``task(chunk)`` for each chunk, in order, from the scheduler at ``address``."""
    expected = source_digest()

    # These two travel by value, so they also run on a worker that lacks the package.
    def check_version() -> None:
        try:
            from trimap_helpers.runtime.keys import source_digest as installed
        except ImportError:
            raise RuntimeError("a Dask worker lacks this version of trimap_helpers") from None
        if installed() != expected:
            raise RuntimeError(
                "a Dask worker has another version of trimap_helpers; "
                "install this one on every worker and restart them"
            )

    def run(payload: bytes) -> bytes:
        check_version()  # again, for a worker that joins late
        function, chunk = cloudpickle.loads(payload)
        return bytes(cloudpickle.dumps(function(chunk)))

    with _connect(address) as client:
        _await_workers(client, address, _CONNECT_SECONDS)
        for outcome in client.run(check_version, on_error="return").values():
            if isinstance(outcome, RuntimeError):
                raise outcome
        depth = 4 * max(1, sum(client.nthreads().values()))
        payloads = (cloudpickle.dumps((task, chunk)) for chunk in chunks)
        for future in drawn_ahead((client.submit(run, p, pure=False) for p in payloads), depth):
            yield _download(future, client, address)


def _connect(address: str) -> Any:
    if not address.startswith(("tcp://", "tls://")):
        raise ValueError(f"TRIMAP_SCHEDULER = {address!r} must look like tcp://127.0.0.1:8786")
    try:
        from distributed import Client
    except ImportError:
        raise ImportError(
            "TRIMAP_SCHEDULER is set, but Dask is not installed; "
            'run pip install ".[cluster]" in the repository, or unset the variable'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"cannot reach a Dask scheduler at TRIMAP_SCHEDULER = {address}: {error}"
        ) from None


def _await_workers(client: Any, address: str, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise ConnectionError(f"the Dask scheduler at {address} has no workers")
        time.sleep(0.1)


def _download(future: Any, client: Any, address: str) -> Any:
    """Wait for a chunk as long as there are workers, and for its download with no limit.

    A limit on ``future.result`` would also cut the download short. So it runs on a thread of its
    own, which ends when the client closes, while this one watches the workers.
    """
    fetched: Future[bytes] = Future()

    def fetch() -> None:
        try:
            fetched.set_result(future.result())
        except BaseException as error:
            fetched.set_exception(error)

    def watch() -> None:
        if not future.done():
            _await_workers(client, address, _REGROUP_SECONDS)

    threading.Thread(target=fetch, daemon=True).start()
    return cloudpickle.loads(result_of(fetched, meanwhile=watch))
