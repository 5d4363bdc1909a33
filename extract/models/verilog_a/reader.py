"""Reads one module from a Verilog-A file."""

import re
from collections.abc import Sequence
from pathlib import Path

from extract.base.errors import InputError, suggest
from extract.base.files import is_file
from extract.models.netlist import VerilogA
from extract.models.verilog_a import cached
from extract.models.verilog_a.parse_modules import parse
from extract.models.verilog_a.preprocessor import Preprocessor, contents_of
from extract.models.verilog_a.syntax import Module
from extract.models.verilog_a.tokens import Cursor

_KEPT = 16  # parsed sources
_WHERE = (
    "Verilog-A sources do not come with waferstation. The standard models are published by the Compact Model "
    "Coalition at si2.org/cmc, and PSP also at cea.fr/cea-tech/leti/pspsupport"
)
_parsed: dict[VerilogA, cached.Parsed] = {}


def read_module(source: VerilogA) -> Module:
    """The source's module. It is the same object for as long as none of the files changes, and so are its traces."""
    modules = {module.name.lower(): module for module in read_modules(source)}
    if not source.module and len(modules) == 1:
        return next(iter(modules.values()))
    if (name := source.module.lower()) in modules:
        return modules[name]
    problem = f"has no module '{source.module}'" if name else "has several modules: name one"
    raise InputError(f"{source.file}: {problem}; {suggest(name, modules)[:300]}")


def read_modules(source: VerilogA) -> Sequence[Module]:
    """All the modules of the source; there is at least one."""
    if not is_file(Path(source.file)):
        raise InputError(f"there is no file {source.file}. {_WHERE}")
    for name in source.defines:
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise InputError(f"'{name}' cannot be defined, since it is not the name of a macro")
    contents, modules = _parsed.pop(source, ({}, []))
    if not contents or contents_of(contents) != contents:
        contents, modules = cached.find(source) or _parse(source)
    _parsed[source] = contents, modules
    if len(_parsed) > _KEPT:
        del _parsed[next(iter(_parsed))]
    return modules


def _parse(source: VerilogA) -> cached.Parsed:
    expanded = Preprocessor(Path(source.file), [*map(Path, source.folders)], source.defines)
    if not (modules := parse(Cursor(expanded.tokens, source.file))):
        raise InputError(f"{source.file}: has no module")
    return cached.store(source, expanded.files, modules)
