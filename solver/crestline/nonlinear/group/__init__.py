"""A wave group in a periodic box: its box and grid, its crest, and aiming that crest."""
