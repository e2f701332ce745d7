"""The old home of `runs`."""

from crestline.stats.records.quality import runs as runs
