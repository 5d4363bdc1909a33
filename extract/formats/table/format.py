"""Plain tables, such as CSV, as they are registered."""

from extract.formats.common.source import Format
from extract.formats.table import reader, writer

FORMAT = Format("a table", "csv|tsv", lambda source: False, reader.read, writer.write)
