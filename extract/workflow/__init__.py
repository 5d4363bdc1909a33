"""From stored measurements and a recipe to a result. `session.py` is the place to start reading."""
