"""One module for each check. Its `check` takes a survey, and gives None where it does not apply."""
