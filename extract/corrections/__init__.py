"""What is done to measured data before a fit. Each function returns the corrected data, and what it found."""
