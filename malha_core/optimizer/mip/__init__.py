"""The PuLP models: the exact one, and the paper's."""
