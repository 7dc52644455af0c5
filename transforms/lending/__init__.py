"""From default probabilities to loan amounts and rates."""
