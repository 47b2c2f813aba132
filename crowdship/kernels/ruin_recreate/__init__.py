"""The kernels of `ruin-recreate`. `anneal` holds the main loop."""
