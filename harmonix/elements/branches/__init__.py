"""Switches, reactors and other lumped R, L and C."""
