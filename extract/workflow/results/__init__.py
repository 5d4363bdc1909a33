"""The result of an extraction, as it is handed over and as it is read back."""
