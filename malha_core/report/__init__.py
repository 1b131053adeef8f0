"""What Malha writes for a planner: a plan's figures, the `sheets` that show them, and the `toolkit` that draws."""
