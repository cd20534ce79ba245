"""Figures. Colour is never the only signal: series also differ in dash, marker or hatch."""
