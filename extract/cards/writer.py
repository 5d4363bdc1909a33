"""What the writers of all dialects have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence

from extract.models.netlist import Behavioural, Statement
from extract.models.spelling import CannotExpress


class Writer(ABC):
    """Turns statements into the lines of one dialect. Raises `CannotExpress` for one that the dialect lacks."""

    def lines(self, statements: Iterable[Statement]) -> list[str]:
        return [line for statement in statements for line in self._written(statement)]

    def file(self, statements: Iterable[Statement]) -> list[str]:
        """The lines of a whole file."""
        return self.lines(statements)

    @abstractmethod
    def library(self, header: Sequence[str], sections: Mapping[str, Sequence[str]]) -> list[str]:
        """The lines of a file with the header's paragraphs, and with these lines in each named section."""

    @abstractmethod
    def _written(self, statement: Statement) -> list[str]:
        """The lines of one statement."""


def refusal(dialect: str, statement: Statement) -> CannotExpress:
    """The error for a statement that only ngspice reads."""
    if isinstance(statement, Behavioural):
        return CannotExpress(dialect, "this model, which needs ngspice's behavioural sources")
    return CannotExpress(dialect, "a card that is given as ngspice's own text")
