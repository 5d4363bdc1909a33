"""A Verilog-A module as a part of a model: the same values go into its equations and into its card."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import casadi

from extract.base.errors import InputError, suggest
from extract.models.circuit import Circuit, Expr
from extract.models.netlist import Amount, DeviceModel, Element, Statement, VerilogA
from extract.models.verilog_a import wiring
from extract.models.verilog_a.parameters import SourceParameter, parameters_of
from extract.models.verilog_a.reader import read_module
from extract.models.verilog_a.syntax import Module


@dataclass(frozen=True)
class Component:
    """A module with its source. Its methods take the names of parameters in small letters, as recipes do."""

    source: VerilogA
    module: Module

    @classmethod
    def read(cls, source: VerilogA) -> "Component":
        module = read_module(source)
        folders = tuple(str(Path(folder).resolve()) for folder in source.folders)
        return cls(replace(source, file=str(Path(source.file).resolve()), module=module.name, folders=folders), module)

    @cached_property
    def _keys(self) -> dict[str, set[str]]:
        """The parameters that each name stands for, aliases included. Verilog-A tells capitals apart."""
        own = {key: key for key, declared in self.module.parameters.items() if declared.settable}
        keys: dict[str, set[str]] = {}
        for spelt, key in (own | {alias: key for alias, key in self.module.aliases.items() if key in own}).items():
            keys.setdefault(spelt.lower(), set()).add(key)
        return keys

    def has(self, name: str) -> bool:
        return name in self._keys

    def key(self, name: str) -> str:
        """The parameter's name in the source."""
        if not self.has(name):
            raise InputError(f"{self.module.name} has no parameter '{name}'; {suggest(name, self._keys)[:300]}")
        first, *others = sorted(self._keys[name])
        if others:
            raise InputError(f"{first} and {others[0]} differ only in capitals, which a card cannot show; rename one")
        return first

    def parameters(self, values: Mapping[str, float]) -> dict[str, SourceParameter]:
        """All parameters, by their names in the source. Defaults and ranges follow the values."""
        return parameters_of(self.module, {self.key(name): value for name, value in values.items()})

    def require_in_range(self, values: Mapping[str, float]) -> None:
        """Refuses a value that a simulator would."""
        described = self.parameters(values)
        for name, value in values.items():
            if not (parameter := described[self.key(name)]).allows(value):
                declared = parameter.declared
                raise declared.place.fault(f"{declared.name} = {value:g} is outside its range, {parameter.range}")

    def connect(self, c: Circuit, nodes: Sequence[str], values: Mapping[str, Expr]) -> None:
        """Adds the module's equations, with its ports on these nodes. The ports beyond them are open."""
        self.require_in_range({name: value for name, value in values.items() if not isinstance(value, casadi.SX)})
        wiring.connect(c, self.module, nodes, {self.key(name): value for name, value in values.items()})

    def netlist(self, name: str, nodes: Sequence[str], amounts: Mapping[str, Amount]) -> list[Statement]:
        """The module's element, and its `.model` of this name."""
        given = {self.key(lower): amount for lower, amount in amounts.items()}
        of_instance = {key: amount for key, amount in given.items() if self.module.parameters[key].instance}
        of_model = {key: amount for key, amount in given.items() if key not in of_instance}
        element = Element("n1", tuple(nodes), model=name, parameters=of_instance)
        return [element, DeviceModel(name, self.module.name, of_model)]
