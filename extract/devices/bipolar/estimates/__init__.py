"""Direct methods, which read a bipolar transistor's starting values off its curves."""
