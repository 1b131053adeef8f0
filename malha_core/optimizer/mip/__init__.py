"""The PuLP models: the exact one, its neighbourhoods, and the paper's."""
