"""Touchstone files, as they are registered."""

from extract.formats.common.source import Format
from extract.formats.touchstone import reader, writer

FORMAT = Format("Touchstone", r"[syzhg](?:\d+|n)p|ts", reader.recognises, reader.read, writer.write)
