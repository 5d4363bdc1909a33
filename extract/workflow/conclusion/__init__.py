"""What follows the last stage: errors, uncertainties, plots, the cross-check and the card's header."""
