"""The sheets of the studies of a plan: its causes, bottlenecks, scenarios and risk, and the prudent plan."""
