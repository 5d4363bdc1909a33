"""CITIfiles."""
