"""The native engine: all bias points solved together, with exact parameter derivatives."""
