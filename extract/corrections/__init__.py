"""What is done to measured data before a fit.

A module that defines `STEP`, a function of the `Context` that returns its points, can be named in a recipe's `prepare`
list. It may change the points, and may tailor the context's model and strategy to them. De-embedding and the correction
for leads always run.
"""
