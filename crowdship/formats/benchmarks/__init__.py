"""The formats of published benchmarks, each read into a `Problem`."""
