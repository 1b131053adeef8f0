"""One module a result sheet."""
