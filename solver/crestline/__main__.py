"""`python -m crestline` is the `crestline` command."""

from crestline.cli.app import main

main()
