"""From a loan's price to its default hazard and its expected loss."""
