"""Communicators, the slab layout and distributed transforms."""
