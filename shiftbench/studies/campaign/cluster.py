"""Runs cases on a Dask cluster. Its workers need shiftbench, but none of the user's files."""

import logging
import pickle
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import lru_cache
from queue import Empty, SimpleQueue
from typing import Any

from shiftbench import __version__
from shiftbench.errors import BenchError, InputError
from shiftbench.hil.engines import choose_engine
from shiftbench.hil.engines.native import library
from shiftbench.studies.campaign.cases import Campaign, Row
from shiftbench.studies.campaign.pool import Crash

CONNECT_S = 10.0
# Cases in flight for each of the cluster's threads: enough to hide the trip to the scheduler.
_DEPTH = 4
# The cluster's size is looked up this often.
_LOOK_S = 2.0
_log = logging.getLogger(__name__)


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Yield a client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'shiftbench[dask]'") from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler: give an address, such as tcp://HOST:8786")
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler {address}: {error}; write tcp://HOST:PORT") from None
    except OSError:
        raise BenchError(f"--scheduler {address}: no Dask scheduler answers there") from None
    with client:
        yield client


def run_on_cluster(
    client: Any, campaign: Campaign, numbers: Iterable[int]
) -> Iterator[tuple[int, Row | Crash]]:
    """Yield each case as it finishes. Dask gives a dead worker's cases to the others."""
    try:
        # A task, unlike scattered data, can be made again after its worker has died.
        packed = client.submit(bytes, pickle.dumps(campaign), pure=False)
        suspects = []
        for number, answer in _run(client, packed, numbers, alone=False):
            if isinstance(answer, Crash):
                suspects.append(number)
            else:
                yield number, answer
        # Dask blames every case that a dying worker held. One at a time, only the guilty fail.
        yield from _run(client, packed, suspects, alone=True)
    except (CancelledError, OSError, RuntimeError) as error:
        raise BenchError(
            f"the Dask cluster failed ({type(error).__name__}: {str(error)[:200]}); "
            "the same command goes on from here"
        ) from None


def _run(
    client: Any, packed: Any, numbers: Iterable[int], alone: bool
) -> Iterator[tuple[int, Row | Crash]]:
    from distributed import KilledWorker

    waiting = deque(numbers)
    flying: dict[Any, int] = {}
    done: SimpleQueue[Any] = SimpleQueue()
    threads, looked_s = 1, -_LOOK_S
    while waiting or flying:
        if time.monotonic() - looked_s >= _LOOK_S:
            threads, looked_s = _threads(client, threads), time.monotonic()
        while waiting and len(flying) < (1 if alone else _DEPTH * max(threads, 1)):
            number = waiting.popleft()
            future = client.submit(_run_case, __version__, packed, number, pure=False)
            flying[future] = number
            future.add_done_callback(done.put)
        try:
            future = done.get(timeout=_LOOK_S)
            # A result that died with its worker is made again, which may take a while.
            answer = future.result()
        except Empty:
            continue
        except KilledWorker:
            answer = Crash("each worker that took it died")
        except ImportError as error:
            raise BenchError(f"a Dask worker lacks shiftbench {__version__}: {error}") from None
        yield flying.pop(future), answer


def _threads(client: Any, before: int) -> int:
    if client.status != "running":
        raise ConnectionError("its scheduler is gone")
    threads = int(sum(client.nthreads().values()))
    if before and not threads:
        _log.warning("shiftbench: waiting for the cluster to get a worker; Ctrl-C loses nothing")
    return threads


def _run_case(version: str, packed: bytes, number: int) -> Row:
    if version != __version__:
        raise BenchError(f"a Dask worker has shiftbench {__version__}; install {version} there")
    return _unpacked(packed).run(number)


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Campaign:
    campaign: Campaign = pickle.loads(packed)
    # A worker that can't compile has to stop the campaign, not to crash case after case.
    if choose_engine(campaign.engine) == "native":
        library()
    return campaign
