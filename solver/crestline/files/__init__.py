"""Readers of users' files, HDF5 results and exports."""
