"""The BSIM4 card, its starting values, and an engine with fast derivatives."""
