"""Keeps parsed modules and their traces in the user's cache, so that the next process need not make them again."""

import json
import platform
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from extract.base import cache, files
from extract.base.errors import InputError
from extract.models.netlist import VerilogA
from extract.models.verilog_a import as_json, tracer
from extract.models.verilog_a.algebra import needed_by
from extract.models.verilog_a.preprocessor import Contents, contents_of
from extract.models.verilog_a.syntax import Module

LEAST_BYTES = 20_000  # A shorter source is parsed and traced in milliseconds, and is not worth the files.
_PATHS, _MODULES, _TRACE = ".paths", ".modules", ".trace"

Parsed = tuple[Contents, Sequence[Module]]


def find(source: VerilogA) -> Parsed | None:
    """The source's modules, if they were stored while all its files were as they are now.

    Only parsing tells which files those are. So one entry lists their paths, and their contents are the other's key.
    """
    for paths in cache.entries(_key(source), _PATHS):
        with suppress(InputError):  # A file that cannot be read may no longer be included.
            contents = contents_of(map(Path, json.loads(paths)))
            if stored := cache.read(_key(source, contents), _MODULES):
                return contents, as_json.loads(stored)
    return None


def store(source: VerilogA, contents: Contents, modules: Sequence[Module]) -> Parsed:
    """Stores the modules, and gives them with the keys under which their traces are kept."""
    if sum(len(data or b"") for data in contents.values()) < LEAST_BYTES:
        return contents, modules
    key = _key(source, contents)
    keyed = [replace(module, cache_key=f"{key} {k}") for k, module in enumerate(modules)]
    with suppress(RecursionError):  # A source that is nested so deep is parsed each time.
        packed = [replace(module, body=as_json.Packed(as_json.dumps(module.body))) for module in keyed]
        cache.store(key, _MODULES, as_json.dumps(packed).encode())
        cache.store(_key(source), _PATHS, json.dumps([*map(str, contents)]).encode())
    return contents, keyed


@lru_cache(maxsize=16)
def trace(module: Module, given: tracer.Given, open_ports: tuple[str, ...]) -> tracer.Trace:
    """The module's trace with these parameters folded in, from the cache if it is there."""
    if not module.cache_key:
        return tracer.trace(module, given, open_ports)
    key = cache.key_of(
        module.cache_key, given, open_ports, np.__version__, platform.machine()
    )  # numpy does the folding.
    found: tracer.Trace
    if stored := cache.read(key, _TRACE):
        _, found = as_json.loads(stored)
    else:
        found = tracer.trace(module, given, open_ports)
        # With each node written after its arguments, a long chain of them needs no deep recursion.
        cache.store(key, _TRACE, as_json.dumps((needed_by(found.values), found)).encode())
    return found


def _key(source: VerilogA, contents: Contents | None = None) -> str:
    return cache.key_of(source, contents, cache.key_of_code(Path(__file__).parent, Path(files.__file__).parent))
