"""The problem as the optimiser sees it: lanes between nodes, and the limits and scales that go with them."""
