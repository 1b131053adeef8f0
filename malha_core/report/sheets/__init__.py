"""The sheets, by what they are for: a `plan`'s result, the `studies` of a plan, and `revisions` of an input."""
