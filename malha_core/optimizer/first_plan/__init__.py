"""The plan from which the search starts: steady `flows` by week or month from a linear program, rounded into `lots`."""
