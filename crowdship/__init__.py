"""The static crowdshipping problem and its solvers. No clock, no scenario, no printing."""
