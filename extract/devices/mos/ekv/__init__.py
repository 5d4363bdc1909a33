"""The EKV model and its starting values."""
