"""Recordings to spectra and statistics."""
