"""Does a study's runs, here or in processes of our own."""

import multiprocessing
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from functools import cache
from typing import Any

from extract.errors import SimulationError
from extract.processes import serve_until
from extract.study.arena import Arena, Request
from extract.study.results import Trial

REFERENCE = ""  # in the place of an optimizer's name
Task = tuple[str, int]  # an optimizer, and the number of the run

_requests: list[Request] = []  # a worker's own


def run_all(
    arena: Arena, request: Request, tasks: Sequence[Task], jobs: int
) -> Generator[tuple[str, Trial], None, None]:
    """In the order in which they finish. Closing the generator ends the workers at once."""
    if jobs == 1:
        yield from (_run(arena, task) for task in tasks)
        return
    context = multiprocessing.get_context("spawn")
    lifeline, held_open = context.Pipe(duplex=False)
    with ProcessPoolExecutor(jobs, context, _start_worker, (request, lifeline)) as pool, held_open:
        try:
            for future in as_completed([pool.submit(_run_in_a_worker, task) for task in tasks]):
                yield future.result()
        except BrokenExecutor:
            raise SimulationError("a worker process crashed; try --jobs 1, which needs less memory") from None
        pool.shutdown()


def _run(arena: Arena, task: Task) -> tuple[str, Trial]:
    optimizer, number = task
    return optimizer, arena.reference(number) if optimizer == REFERENCE else arena.run(optimizer, number)


def _start_worker(request: Request, lifeline: Any) -> None:
    from extract.engines.ngspice.pool import use_workers

    serve_until(lambda: lifeline.poll(None))
    use_workers(1)
    _requests.append(request)


@cache
def _own_arena() -> Arena:
    return Arena(_requests[0])


def _run_in_a_worker(task: Task) -> tuple[str, Trial]:
    return _run(_own_arena(), task)
