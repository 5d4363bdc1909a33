"""Does a study's runs, here or in processes of our own."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property

from extract.base.errors import SimulationError
from extract.study.arena import Arena, Request
from extract.study.results import Trial
from station.process_pool import in_processes

REFERENCE = ""  # in the place of an optimizer's name
Task = tuple[str, int]  # an optimizer, and the number of the run


def run_all(
    arena: Arena, request: Request, tasks: Sequence[Task], jobs: int
) -> Generator[tuple[str, Trial], None, None]:
    """Yields the runs in the order in which they finish. Closing the generator ends the workers at once."""
    if jobs == 1:
        yield from ((task[0], _run(arena, task)) for task in tasks)
        return
    with closing(in_processes(_Worker(request), tasks, jobs)) as results:
        for (optimizer, _), trial in results:
            if trial is None:
                raise SimulationError("a worker process crashed; try --jobs 1, which needs less memory")
            yield optimizer, trial


def _run(arena: Arena, task: Task) -> Trial:
    optimizer, number = task
    return arena.reference(number) if optimizer == REFERENCE else arena.run(optimizer, number)


@dataclass
class _Worker:
    request: Request

    @cached_property
    def arena(self) -> Arena:
        return Arena(self.request)

    def __call__(self, task: Task) -> Trial:
        return _run(self.arena, task)
