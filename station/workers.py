"""Runs tasks here, in processes of our own, or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from functools import partial
from itertools import islice

from extract.base.errors import InputError, SimulationError
from extract.version import __version__
from station.process_pool import Item, Outcome, in_processes, keep_to_one_core

AHEAD = 2  # tasks in flight for each worker, so that memory does not grow with the lot
CONNECT_SECONDS = 10
WAIT_FOR_WORKERS = 120  # seconds

_one_at_a_time = threading.Lock()  # The solvers keep buffers, and a cluster's workers may have threads.


def run_all(
    function: Callable[[Item], Outcome], tasks: Iterable[Item], jobs: int, scheduler: str
) -> Iterator[tuple[Item, Outcome | None]]:
    """Yields each task with its outcome, in the order in which they finish. That is None if it crashed its worker."""
    if scheduler:
        return _on_a_cluster(function, iter(tasks), scheduler)
    if jobs <= 1:
        return ((task, function(task)) for task in tasks)
    return in_processes(function, tasks, jobs)


def _in_flight(
    tasks: Iterator[Item], submit: Callable[[Item], Future[Outcome]], room: Callable[[], int]
) -> Iterator[tuple[Item, Future[Outcome]]]:
    """Yields the tasks as they finish. Only a few are submitted ahead for each of the workers that `room` counts."""
    running: dict[Future[Outcome], Item] = {}
    while True:
        running |= {submit(task): task for task in islice(tasks, max(AHEAD * room() - len(running), 0))}
        if not running:
            return
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future


def _on_a_worker(function: Callable[[Item], Outcome], task: Item) -> Outcome:
    keep_to_one_core()
    with _one_at_a_time:
        return function(task)


def _on_a_cluster(
    function: Callable[[Item], Outcome], tasks: Iterator[Item], address: str
) -> Iterator[tuple[Item, Outcome | None]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask; install waferstation with its extra: pip install '.[lot]'") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise SimulationError(f"no Dask scheduler answers at {address} ({error}); is it running?") from None
    with client:

        def workers() -> int:
            """How many workers the cluster has. If it has none, this waits a while for one."""
            if not client.nthreads():
                with suppress(TimeoutError):
                    client.wait_for_workers(1, timeout=WAIT_FOR_WORKERS)
            if not (count := len(client.nthreads())):
                raise SimulationError(f"the Dask scheduler at {address} has no workers; start some, and run this again")
            return count

        executor = client.get_executor(pure=False)
        try:
            workers()
            _require_this_version(client.run(_version_check()), address)
            for task, future in _in_flight(tasks, partial(executor.submit, _on_a_worker, function), workers):
                yield task, None if isinstance(future.exception(), distributed.KilledWorker) else future.result()
        except (OSError, distributed.CancelledError) as error:
            text = f"the Dask scheduler at {address} was lost ({error}); run this again to go on"
            raise SimulationError(text) from None
        finally:
            executor.shutdown(wait=False)


def _version_check() -> Callable[[], str]:
    """Makes the function that asks a worker for its version.

    A nested function travels as its code, so it runs also on a worker that lacks our package.
    """

    def version() -> str:
        try:
            from station.workers import __version__ as installed
        except ImportError:
            return ""
        return installed

    return version


def _require_this_version(versions: dict[str, str], address: str) -> None:
    others = [f"{worker} has {version or 'none'}" for worker, version in versions.items() if version != __version__]
    if others:
        raise SimulationError(f"the workers of {address} need waferstation {__version__}, but {', '.join(others)}")
