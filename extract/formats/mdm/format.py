"""IC-CAP MDM files, as they are registered."""

from extract.formats.common.source import Format
from extract.formats.mdm import reader, writer

FORMAT = Format(
    "IC-CAP MDM", "mdm", lambda source: source.first_line.startswith("BEGIN_HEADER"), reader.read, writer.write
)
