"""Other open solvers behind our interface, to measure ours against. They need the `peers` extra."""
