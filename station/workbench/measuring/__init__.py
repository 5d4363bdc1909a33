"""The screen Measure."""
