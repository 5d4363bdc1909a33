"""The shell's commands. Each takes the workspace and the text between its parentheses."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from extract.base.errors import InputError, suggest
from extract.base.files import write_text
from extract.fit2 import groups
from extract.fit2.text import items, number, pairs
from extract.fit2.variables import read_variables, write_variables
from station.shell import fitting, page
from station.shell.workspace import Workspace, choose_numbered

_WITH_LIST = re.compile(r"([^()]+)\((.*)\)")
_STARTS = {"act": "actual", "nom": "nominal"}


@dataclass(frozen=True)
class Command:
    run: Callable[[Workspace, str], None]
    example: str
    meaning: str
    asks: tuple[str, ...] = ()  # for each argument that is needed, the prompt
    aid: Callable[[Workspace], None] | None = None  # shown before the prompts
    takes_file: bool = False


def list_groups(space: Workspace) -> None:
    for k, group in enumerate(space.groups):
        columns = ", ".join(
            f"{n + 1}: {group.label(c)}" + (f" x{c.weight:g}" if c.weight != 1 else "")
            for n, c in enumerate(group.columns)
        )
        chosen = space.chosen_data.get(k, ())
        part = f", using columns {','.join(str(n + 1) for n in chosen)}" if 0 < len(chosen) < len(group.columns) else ""
        hot = "" if group.temperature is None else f", {group.temperature:g} C"
        summary = f"{group.kind}, {len(group.x)} rows, error function {group.error_function}{hot}{part}"
        space.say(f"{'*' if chosen else ' '}{k + 1:3}  {group.name}: {summary}\n        {columns}")


def list_variables(space: Workspace) -> None:
    width = max(len(variable.name) for variable in space.variables.free)
    space.say(" " * (width + 6) + "".join(f"{head:>13}" for head in ("min", "nom", "max", "act")))
    for k, v in enumerate(space.variables.free, 1):
        numbers = "".join(f"{value:13.6g}" for value in (v.lower, v.nominal, v.upper, v.actual))
        space.say(f"{'*' if v.key in space.chosen_variables else ' '}{k:3}  {v.name:{width}}{numbers}")
    values = space.values()
    for p in (p for p in space.model.parameters if p.follows):
        space.say(f"      {p.name} = {values[p.name]:.6g}, by {p.follows}")


def _list(space: Workspace, text: str) -> None:
    if text.lower() not in ("", "data", "var"):
        raise InputError("LIST takes data, var or nothing")
    for name, show in (("data", list_groups), ("var", list_variables)):
        if text.lower() in ("", name):
            show(space)


def _data(space: Workspace, text: str) -> None:
    chosen: dict[int, list[int]] = {}
    for item in items(text):
        found = _WITH_LIST.fullmatch(item)
        for k in space.find_groups(found[1] if found else item):
            group = space.groups[k]
            columns = choose_numbered(found[2] if found else "*", len(group.columns), f"column in {group.name}")
            chosen[k] = sorted({*chosen.get(k, ()), *columns})
    space.chosen_data = chosen


def _var(space: Workspace, text: str) -> None:
    space.chosen_variables = [variable.key for item in items(text) for variable in space.find_variables(item)]


def _start(text: str) -> str:
    if text.lower() not in _STARTS:
        raise InputError(f"'{text}' should be act or nom")
    return _STARTS[text.lower()]


def _fit(space: Workspace, text: str) -> None:
    method, steps, start, *rest = items(text)
    if rest:
        raise InputError("FIT takes a method, a number of iterations, and act or nom")
    if not re.fullmatch(r"\*|0*[1-9][0-9]{0,8}", steps):
        raise InputError(f"'{steps}' is no number of iterations; write * for the method's own")
    fitting.fit(space, method, None if steps == "*" else int(steps), _start(start))
    if space.page:
        page.write(space, space.values(), space.objective())


def _target(space: Workspace, name: str, default: Path, may_replace: Path | None = None) -> Path:
    """The file that a command is to write. It may not be an input, other than `may_replace`."""
    path = Path(name) if name else default
    if not path.name:
        raise InputError(f"{path} is a folder; name a file")
    included = {Path(statement.lines[0].file) for statement in space.circuit.statements}
    if path.resolve() in {one.resolve() for one in {*space.inputs, *included} if one != may_replace}:
        raise InputError(f"{path} is one of this session's input files; choose another name")
    return path


def _plot(space: Workspace, text: str) -> None:
    which, text = (_start(text), "") if text.lower() in _STARTS else ("actual", text)
    before, space.page = space.page, _target(space, text, space.page or Path(f"{space.inputs[2].stem}.html"))
    try:
        page.write(space, space.values(which), space.objective())
    except BaseException:
        space.page = before
        raise
    space.say(f"Plots: {space.page}")


def _noplot(space: Workspace, _: str) -> None:
    page.freeze(space)
    space.page = None


def _save(space: Workspace, name: str) -> None:
    write_variables(path := _target(space, name, space.inputs[1], space.inputs[1]), space.variables)
    space.say(f"Variables: {path}")


def _load(space: Workspace, name: str) -> None:
    space.adopt(read_variables(Path(name) if name else space.inputs[1]))
    keys = [variable.key for variable in space.variables.free]
    space.chosen_variables = [key for key in keys if key in space.chosen_variables] or keys


def _write(space: Workspace, name: str) -> None:
    write_text(path := _target(space, name, Path()), space.circuit.text(space.slots, space.values()))
    space.say(f"Circuit: {path}")


def _new(space: Workspace, text: str) -> None:
    name, _, source = text.partition("=")
    found = _WITH_LIST.fullmatch(source)
    if not found or not re.fullmatch(r"[A-Za-z_]\w*", name) or len(chosen := space.find_groups(found[1])) != 1:
        raise InputError("write NEW(NAME=GROUP(ROWS))")
    if any(group.name.lower() == name.lower() for group in space.groups):
        raise InputError(f"there is a group {name} already")
    old = space.groups[chosen[0]]
    space.groups.append(replace(old.with_rows(choose_numbered(found[2], len(old.x), f"row in {old.name}")), name=name))
    space.say(f"Group {len(space.groups)}, {name}, has {len(space.groups[-1].x)} rows")


def _del(space: Workspace, text: str) -> None:
    chosen, last = space.find_groups(text), len(space.groups) - 1
    if last < space.groups_read:
        raise InputError("only a group that NEW made can be deleted")
    if chosen != [last]:
        raise InputError(f"only the newest group, {space.groups[last].name}, can be deleted")
    space.groups.pop()
    space.chosen_data.pop(last, None)


def _change_groups(what: str, read: Callable[[str], float], space: Workspace, text: str) -> None:
    for k, value in [(k, read(value)) for name, value in pairs(text) for k in space.find_groups(name)]:
        space.groups[k] = replace(space.groups[k], **{what: value})  # type: ignore[arg-type]


def _coef(space: Workspace, text: str) -> None:
    changed = list(space.groups)
    for name, value in pairs(text):
        if (weight := number(value)) < 0:
            raise InputError(f"the weight of {name} cannot be negative")
        whole = any(group.name.lower() == name.lower() for group in changed) or "." not in name
        owner, _, column = (name, "", "*") if whole else name.rpartition(".")
        for k in space.find_groups(owner):
            group = changed[k]
            chosen = choose_numbered(column, len(group.columns), f"column in {group.name}")
            columns = (replace(c, weight=weight) if n in chosen else c for n, c in enumerate(group.columns))
            changed[k] = replace(group, columns=tuple(columns))
    space.groups = changed


def _change_variables(what: str, space: Workspace, text: str) -> None:
    changes = [(v, v.changed(what, number(value))) for name, value in pairs(text) for v in space.find_variables(name)]
    space.update([new for _, new in changes])
    for old, new in changes:
        if what != "nominal" and new.nominal != old.nominal:
            space.say(f"The nominal value of {new.name} moves to the new bound")


def _help(space: Workspace, text: str) -> None:
    for command in [find(text)] if text else COMMANDS.values():
        space.say(f"{command.example:34}{command.meaning}")
    if not text:
        space.say(_LANGUAGE)


def _modifier(what: str, example: str, meaning: str) -> Command:
    return Command(partial(_change_variables, what), example, meaning, ("variable=value, ...",), list_variables)


def _of_groups(run: Callable[[Workspace, str], None], example: str, meaning: str, asks: str) -> Command:
    return Command(run, example, meaning, (asks,), list_groups)


_FIT_ASKS = ("method (sim, nag, lm, auto, ...)", "most iterations", "start (act or nom)")
COMMANDS = {
    "data": _of_groups(_data, "DATA(1,3-5,6(1-3,5))", "selects groups, or some of their columns", "groups"),
    "var": Command(_var, "VAR(1,5-7,HBT'IS)", "selects the variables to fit", ("variables",), list_variables),
    "fit": Command(_fit, "FIT(nag,25,act)", "fits: method, most iterations, start from act or nom", _FIT_ASKS),
    "err": Command(lambda s, t: fitting.report_error(s, _start(t)), "ERR(act)", "prints the errors", ("act or nom",)),
    "plot": Command(_plot, "PLOT, PLOT(page.html)", "writes a page, and keeps it up to date in fits", takes_file=True),
    "noplot": Command(_noplot, "NOPLOT", "leaves the page as it is"),
    "save": Command(_save, "SAVE, SAVE(file)", "stores the variables; by default in their own file", takes_file=True),
    "load": Command(_load, "LOAD, LOAD(file)", "reads them back", takes_file=True),
    "write": Command(_write, "WRITE(file)", "writes the circuit with the actual values", ("file",), takes_file=True),
    "new": _of_groups(_new, "NEW(part=old(1,3-7,9(3)20))", "makes a group of some rows of another", "name=group(rows)"),
    "del": _of_groups(_del, "DEL(part)", "deletes the newest such group", "group"),
    "temp": _of_groups(
        partial(_change_groups, "temperature", groups.temperature),
        "TEMP(1=75,3=50)",
        "sets groups' temperatures, in Celsius",
        "group=temperature, ...",
    ),
    "moderr": _of_groups(
        partial(_change_groups, "error_function", groups.error_function),
        "MODERR(1=9,3=2)",
        "sets error functions: 1, 3, 5, 7 absolute; 2, 4, 6, 8 relative; 9, 10 log",
        "group=number, ...",
    ),
    "coef": _of_groups(
        _coef, "COEF(1.2=0.5,2=0.75)", "sets the weights of columns or groups", "group.column=weight, ..."
    ),
    "modact": _modifier("actual", "MODACT(1=5E-24,HBT'VAF=25)", "sets actual values"),
    "modnom": _modifier("nominal", "MODNOM(4=100)", "sets nominal values"),
    "modmin": _modifier("lower", "MODMIN(4=10)", "sets lower bounds"),
    "modmax": _modifier("upper", "MODMAX(4=1k)", "sets upper bounds"),
    "list": Command(_list, "LIST, LIST(data), LIST(var)", "shows groups and variables; * marks the selected"),
    "help": Command(_help, "HELP, HELP(fit)", "shows this"),
}
_LANGUAGE = f"""{"IF ERROR>0.1 & RETURN=0 THEN":34}then commands, ELSE and more commands if needed, and ENDIF
{"<file":34}runs the commands in that file
{"HISTORY":34}shows what was typed; the arrow keys bring it back
{"QUIT":34}ends the session, without saving"""


def find(name: str) -> Command:
    if name.lower() not in COMMANDS:
        raise InputError(f"there is no command '{name[:40]}'; {suggest(name.lower(), COMMANDS)}")
    return COMMANDS[name.lower()]
