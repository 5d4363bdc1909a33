"""The native engine with monotone iteration alone, which is otherwise the fallback behind Newton."""

from extract.base.errors import InputError
from extract.engines.native import solver
from extract.engines.native.engine import NativeEngine
from extract.engines.native.graph import trace
from extract.models import Instance, Model


def create(model: Model, instance: Instance) -> NativeEngine:
    if model.equations is None or not len(trace(model, frozenset()).controls[0]):
        raise InputError(f"the engine 'monotone' is for native models that junctions control, not {model.title}")
    return NativeEngine(model, instance, solver.solve_monotone)
