"""Harmonic spectra."""
