"""Dispersion, spectra, and linear, second-order and steady waves."""
