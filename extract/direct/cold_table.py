"""The table of the resistances that each cold-FET method found. Later methods take them from it."""

from typing import cast

from extract.context import Context
from extract.direct import Found
from extract.findings import Table

SECTION = "Cold FET"


def _resistance_table(context: Context) -> Table | None:
    return next((t for t in context.findings.exhibits if isinstance(t, Table) and t.name == "resistances"), None)


def resistances_by(context: Context, method: str) -> dict[str, Found]:
    """What `dc` or `rf` found on this device, if it ran. The context's values may be another device's, as a start."""
    table = _resistance_table(context)
    if not table or method not in table.header:
        return {}
    k = table.header.index(method)
    return {str(row[0]): Found(cast(float, row[k]), cast(float, row[k + 1])) for row in table.rows}


def add_resistances(context: Context, method: str, found: dict[str, Found]) -> None:
    """Two more columns of the table that sets the methods side by side."""
    exhibits, earlier = context.findings.exhibits, _resistance_table(context)
    header, rows = (earlier.header, earlier.rows) if earlier else (["resistance"], [[name] for name in found])
    if earlier:
        exhibits.remove(earlier)
    rows = [[*row, own.value, own.stderr] for row, own in zip(rows, found.values(), strict=True)]
    caption = (
        "In ohm: dc from the gate's forward current, rf from cold S-parameters; each rch is at its own gate voltage."
    )
    header = (*header, method, f"{method}_stderr")
    exhibits.append(Table("Cold-FET resistances", header, rows, caption, SECTION, "resistances"))
