"""The values of a module's variables, while both sides of its conditions are run."""

from collections.abc import Hashable

from extract.models.verilog_a.algebra import Algebra, Value

Changes = dict[Hashable, Value]


class State:
    """The variables of a module that is being run. Each starts at zero."""

    def __init__(self, algebra: Algebra) -> None:
        self._algebra, self._values = algebra, Changes()
        self._before: list[Changes] = [{}]  # for each open side, what it has overwritten
        self._paths: list[Value] = [1]

    @property
    def path(self) -> Value:
        """The condition under which the present statement is reached."""
        return self._paths[-1]

    def __getitem__(self, key: Hashable) -> Value:
        return self._values.get(key, 0)

    def __setitem__(self, key: Hashable, value: Value) -> None:
        self._before[-1].setdefault(key, self[key])
        self._values[key] = value

    def open(self, test: Value) -> None:
        """Begins a part that runs only where the test holds."""
        self._before.append({})
        self._paths.append(self._algebra.select(self.path, test, 0))

    def close(self) -> Changes:
        """Ends the part, takes back what it changed, and gives that."""
        before = self._before.pop()
        self._paths.pop()
        changes = {key: self._values[key] for key in before}
        self._values |= before
        return changes

    def merge(self, test: Value, yes: Changes, no: Changes) -> None:
        """Makes the first changes where the test holds, and the second elsewhere."""
        for key in yes | no:
            self[key] = self._algebra.select(test, yes.get(key, self[key]), no.get(key, self[key]))
