"""The command line. Each command imports what it needs as it starts, so that `--help` is quick."""
