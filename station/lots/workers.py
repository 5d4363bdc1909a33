"""Runs tasks here, in processes of our own, or on a Dask cluster."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from itertools import islice

from extract.base.errors import InputError, SimulationError
from extract.version import __version__
from station.lots.task import Fitted, Task, fit_device
from station.process_pool import in_processes, keep_to_one_core

AHEAD = 2  # tasks in flight for each worker, so that memory does not grow with the lot
CONNECT_SECONDS = 10
WAIT_FOR_WORKERS = 120  # seconds
CRASHED = Fitted(failure="its extraction crashed the worker process each time")

Results = Iterator[tuple[Task, Fitted]]


def fit_all(tasks: Iterable[Task], jobs: int, scheduler: str) -> Results:
    """Fits the tasks, and yields them in the order in which they finish."""
    if scheduler:
        return _on_a_cluster(iter(tasks), scheduler)
    if jobs <= 1:
        return ((task, fit_device(task)) for task in tasks)
    return ((task, fitted or CRASHED) for task, fitted in in_processes(fit_device, tasks, jobs))


def _in_flight(
    tasks: Iterator[Task], submit: Callable[[Task], Future[Fitted]], room: Callable[[], int]
) -> Iterator[tuple[Task, Future[Fitted]]]:
    running: dict[Future[Fitted], Task] = {}
    while True:
        running |= {submit(task): task for task in islice(tasks, max(AHEAD * room() - len(running), 0))}
        if not running:
            return
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future


def _fit_on_a_worker(task: Task) -> Fitted:
    keep_to_one_core()
    return fit_device(task)


def _on_a_cluster(tasks: Iterator[Task], address: str) -> Results:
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
            for task, future in _in_flight(tasks, lambda task: executor.submit(_fit_on_a_worker, task), workers):
                yield task, CRASHED if isinstance(future.exception(), distributed.KilledWorker) else future.result()
        except (OSError, distributed.CancelledError) as error:
            raise SimulationError(
                f"the Dask scheduler at {address} was lost ({error}); run this again to go on"
            ) from None
        finally:
            executor.shutdown(wait=False)


def _version_check() -> Callable[[], str]:
    """A nested function travels as its code, so it runs also on a worker that lacks our package."""

    def version() -> str:
        try:
            from station.lots.workers import __version__ as installed
        except ImportError:
            return ""
        return installed

    return version


def _require_this_version(versions: dict[str, str], address: str) -> None:
    if others := [
        f"{worker} has {version or 'none'}" for worker, version in versions.items() if version != __version__
    ]:
        raise SimulationError(f"the workers of {address} need waferstation {__version__}, but {', '.join(others)}")
