"""Random records, wave-by-wave analysis, distributions and hindcasts."""
