"""A standard model whose source is not ours to ship, so that each user names a copy."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from extract.base.errors import InputError
from extract.base.files import is_file
from extract.base.findings import listing
from extract.models.netlist import VerilogA
from extract.models.verilog_a.component import Component


@dataclass(frozen=True)
class Published:
    title: str  # with the versions that will do
    file: str  # the usual name of its main file
    where: str
    parameters: Sequence[str]  # that the module must have

    def read(self, path: str) -> Component:
        """The module in the user's file, if that is this model."""
        if not (path and is_file(Path(path))):
            self._refuse(f"there is no file {path}" if path else "no source is given")
        component = Component.read(VerilogA(path))
        if lacking := [name.upper() for name in self.parameters if not component.has(name)]:
            self._refuse(f"{path} is another model or version, with no {listing(lacking, 4)}")
        return component

    def without_source(self, *_: object) -> NoReturn:
        """Stands for the netlist of the model while it has no source."""
        self._refuse("no source is given")

    def _refuse(self, problem: str) -> NoReturn:
        raise InputError(
            f"{problem}. The Verilog-A of {self.title} does not come with waferstation: it is published at "
            f"{self.where}. Name your copy with --set source=FOLDER/{self.file}"
        )
