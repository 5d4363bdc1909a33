"""Runs statements: from a script, from text, or typed at a prompt."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from extract.base.errors import InputError, SimulationError
from extract.base.expressions import parse
from extract.base.files import is_file
from extract.cards.sources import Line, split
from extract.fit2.text import at, items, read_lines
from extract.models import Conversion
from station.shell import commands, page
from station.shell.language import Call, If, Parser, listed, walk
from station.shell.workspace import Workspace

MAX_INCLUDE_DEPTH = 20
MAX_INCLUDES = 10_000  # for one command or script
PROMPT = "fit> "
CONTINUATION = "...> "
_OWN = ("<", "history", "quit", "exit", "stop")

Ask = Callable[[str], str]


class _Quit(Exception):
    pass


class Shell:
    """A circuit, its variables and its data. What the commands print goes to `say`.

    `conversion` is given the variables by name, and returns values of the circuit such as `{"HBT'RE": 9.3}`.
    """

    def __init__(
        self,
        ckt: str | Path,
        var: str | Path,
        dat: str | Path,
        *,
        conversion: Conversion | None = None,
        say: Callable[[str], None] = lambda text: None,
    ) -> None:
        self._workspace = Workspace(Path(ckt), Path(var), Path(dat), conversion, say)
        self._ask: Ask | None = None
        self._history: list[str] = []
        self._includes = 0

    @property
    def error(self) -> float | None:
        """The objective after the last FIT or ERR."""
        return self._workspace.outcomes.get("error")

    @property
    def values(self) -> dict[str, float]:
        """The actual values, by names such as `hbt.is`."""
        return self._workspace.values()

    def run(self, script: str | Path) -> None:
        """Runs commands that are given as text, or as the `Path` of a file. The first error ends the run."""
        self._includes = 0
        try:
            if isinstance(script, Path):
                self._include(script, ())
            else:
                self._execute(_parsed(split(script, "the commands")), ())
        except _Quit:
            pass
        finally:
            page.freeze(self._workspace)

    def interact(self, ask: Ask, complain: Callable[[str], None]) -> None:
        """Runs typed commands until QUIT or the end of the input. Errors and Ctrl-C return to the prompt."""
        parser, self._ask = Parser(), ask
        with suppress(_Quit, EOFError):
            while True:
                try:
                    if (text := ask(CONTINUATION if parser.waiting else PROMPT)).strip():
                        self._history.append(text)
                    self._includes = 0
                    self._execute(parser.feed(text, ""), ())
                except (InputError, SimulationError) as error:
                    complain(f"Error: {error}")
                except KeyboardInterrupt:
                    parser = Parser()
                    complain("Interrupted. QUIT ends the session.")
        self._ask = None
        page.freeze(self._workspace)

    def _include(self, path: Path, parents: Sequence[Path], place: str = "") -> None:
        self._includes += 1
        with at(place):
            if path.resolve() in parents:
                raise InputError(f"{path} includes itself, or a file that includes it")
            if len(parents) >= MAX_INCLUDE_DEPTH or self._includes > MAX_INCLUDES:
                raise InputError(f"includes may be {MAX_INCLUDE_DEPTH} deep, and {MAX_INCLUDES:,} in all")
            lines = read_lines(path)
        self._execute(_parsed(lines), (*parents, path.resolve()))

    def _execute(self, statements: Iterable[Call | If], files: Sequence[Path]) -> None:
        for statement in statements:
            if isinstance(statement, If):
                self._execute(statement.then if self._holds(statement) else statement.otherwise, files)
            elif statement.name == "<":
                path = Path(statement.arguments.strip("\"'"))
                beside = files[-1].parent / path if files else path
                self._include(beside if is_file(beside) else path, files, statement.place)
            else:
                with at(statement.place):
                    self._call(statement, None if files else self._ask)

    def _holds(self, statement: If) -> bool:
        condition, outcomes = parse(statement.condition), self._workspace.outcomes
        with at(statement.place):
            for name in condition.names - outcomes.keys():
                raise InputError(
                    f"{name.upper()} has no value before the first {'FIT or ERR' if name == 'error' else 'FIT'}"
                )
            return bool(condition(outcomes))

    def _call(self, call: Call, ask: Ask | None) -> None:
        if call.name == "history":
            for number, text in enumerate(self._history, 1):
                self._workspace.say(f"{number:4}  {text}")
            return
        if call.name in _OWN:
            raise _Quit
        command = commands.find(call.name)
        whole = [call.arguments] if call.arguments else []
        given = whole if len(command.asks) < 2 else items(listed(call.arguments))
        given += [""] * (len(command.asks) - len(given))
        if ask and command.aid and not all(given):
            command.aid(self._workspace)
        for k, prompt in enumerate(command.asks):
            given[k] = given[k] or (ask(f"{prompt}: ").strip() if ask else "")
            if not given[k]:
                raise InputError(f"{call.name.upper()} needs: {prompt}. For example {command.example}")
        text = ",".join(given)
        command.run(self._workspace, text.strip("\"'") if command.takes_file else listed(text))


def _parsed(lines: Sequence[Line]) -> list[Call | If]:
    """The commands of a script.

    A whole file is checked before it runs, so that a slip in its last line does not waste a long fit.
    """
    parser = Parser()
    statements = [statement for line in lines for statement in parser.feed(line.text, line.place)]
    parser.finish()
    for call in walk(statements):
        if call.name not in _OWN:
            with at(call.place):
                commands.find(call.name)
    return statements
