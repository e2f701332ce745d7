"""Monitors: what is measured and kept as a simulation runs."""
