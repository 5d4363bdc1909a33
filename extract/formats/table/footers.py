"""Biases and temperatures that are stated under a table, and not above it."""

from dataclasses import replace

from extract.formats.common.names import meaning
from extract.formats.common.source import Source
from extract.formats.table.blocks import Block, note_skipped
from extract.formats.table.cells import Row, is_number
from extract.formats.table.titles import read_titles


def with_footers_as_titles(source: Source, blocks: list[Block]) -> list[Block]:
    """The blocks, each with the conditions under it among its titles.

    Conditions stand under their tables if the last table has them there, and the first does not have them above.
    """
    if not blocks:
        return blocks
    last, above = blocks[-1], read_titles(source, blocks[0].titles).names
    under = {name for name in read_titles(source, last.footer).names - above if _is_condition(name, last)}

    def states(row: Row) -> bool:
        return bool(under) and not under.isdisjoint(read_titles(source, [row]).names)

    note_skipped(source, [row for row in last.footer if any(map(is_number, row.cells)) and not states(row)])
    if not under:
        return blocks
    source.warn(f"{', '.join(sorted(under))}: what is stated under a table is taken to hold for that table")
    below = [*(block.titles for block in blocks[1:]), last.footer]
    return [
        replace(block, titles=[*(row for row in block.titles if not states(row)), *filter(states, rows)])
        for block, rows in zip(blocks, below, strict=True)
    ]


def _is_condition(name: str, table: Block) -> bool:
    """Whether a name that is stated under the table is one of its conditions.

    A value of something that the table holds, such as the gate voltage at threshold, is a result instead.
    """
    said = meaning(name)
    return not said.terminal or all((h.kind, h.terminal) != (said.kind, said.terminal) for h in table.headings)
