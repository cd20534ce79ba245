"""Sparse algebra over a stack of frequencies. It knows no equipment."""
