"""The screens Fit and Tune."""
