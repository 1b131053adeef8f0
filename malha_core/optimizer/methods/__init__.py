"""The methods that run a whole optimisation, `auto` and the paper's, and what they share."""
