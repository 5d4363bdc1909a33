"""One folder for each kind of device: its family, models, estimates, screening and reviews.

Nothing else in `extract` imports these. They are found by entry points, as those of any other package are.
"""
