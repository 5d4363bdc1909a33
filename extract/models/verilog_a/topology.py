"""Which of a traced module's nodes need an unknown, and which node each one lies behind."""

from collections.abc import Mapping
from dataclasses import dataclass

from extract.models.verilog_a.algebra import Node, Value, needed_by
from extract.models.verilog_a.syntax import GROUND, Branch, Module
from extract.models.verilog_a.tracer import Source, Trace

Ends = tuple[str, str]


@dataclass(frozen=True)
class Topology:
    same_as: Mapping[str, str]  # for each node, the port, inner node or ground that stands for it
    inner: Mapping[str, str]  # the nodes that need an unknown, each after the one that it lies behind
    sources: Mapping[Branch, Source]  # without the branches that are gone


def topology_of(module: Module, trace: Trace, outer: Mapping[str, str]) -> Topology:
    """The nodes and branches that a trace needs.

    `outer` has each port that is connected, with the first port on the same pin or with ground.
    """
    same_as = {node: outer.get(node, GROUND if node in module.grounds else node) for node in (*module.nodes, GROUND)}
    fixed, sources = {*outer.values(), GROUND}, {}

    def join(gone: str, kept: str) -> None:
        same_as.update({node: kept for node, other in same_as.items() if other == gone})

    for branch, source in trace.sources.items():
        a, b = same_as[branch.a], same_as[branch.b]
        if source.value != 0 or branch in trace.probed or isinstance(source.is_potential, Node):
            sources[branch] = source
        elif source.is_potential and a != b:
            if a in fixed and b in fixed:
                raise module.place.fault(
                    f"with these parameters the module shorts '{a}' to '{b}'; leave a port open, or put both on one pin"
                )
            join(*((b, a) if a in fixed else (a, b)))

    def ends(branch: Branch) -> Ends:
        return same_as[branch.a], same_as[branch.b]

    passive = _proportional(sources, ("div", "neg", "ddt")) - trace.probed
    for node in set(same_as.values()) - fixed:
        # Nothing drives a node that has only such branches to ground, as one for correlated noise does.
        if all(branch in passive and GROUND in ends(branch) for branch in sources if node in ends(branch)):
            join(node, GROUND)
    sources = {b: s for b, s in sources.items() if len(set(ends(b))) > 1 or (b in trace.probed and s.is_potential == 0)}
    resistors = _proportional(sources, ("div", "neg"))
    series = [ends(branch) for branch, source in sources.items() if branch in resistors or source.is_potential != 0]
    inner = [node for node in dict.fromkeys(same_as.values()) if node not in fixed]
    return Topology(same_as, _behind(inner, [port for port in outer.values() if port != GROUND], series), sources)


def _proportional(sources: Mapping[Branch, Source], through: tuple[str, ...]) -> set[Branch]:
    """The branches whose value has their own voltage as a factor. The operations in `through` keep a factor."""
    factors: dict[Value, set[frozenset[str]]] = {}  # each is the voltage between two nodes
    for node in needed_by(source.value for source in sources.values()):
        parts = [factors.get(argument, set()) for argument in node.arguments]
        if node.operation == "potential":
            factors[node] = {frozenset(node.label)}
        elif node.operation == "mul":
            factors[node] = parts[0] | parts[1]
        elif node.operation in through:
            factors[node] = parts[0]
        elif node.operation in ("add", "sub", "select"):
            terms = [part for part, argument in zip(parts[-2:], node.arguments[-2:], strict=True) if argument != 0]
            factors[node] = set.intersection(*terms)
    return {b for b, source in sources.items() if source.value == 0 or {b.a, b.b} in factors.get(source.value, set())}


def _behind(inner: list[str], ports: list[str], series: list[Ends]) -> dict[str, str]:
    """Follows the branches that are like resistors inward from the ports.

    The voltage across such a branch becomes the unknown, which keeps all the digits of a small current through it.
    """
    behind, reached = {}, list(dict.fromkeys(ports))
    for node in reached:
        for far in (end for pair in series if node in pair for end in pair):
            if far in inner and far not in behind:
                behind[far] = node
                reached.append(far)
    return behind | {node: GROUND for node in inner if node not in behind}
