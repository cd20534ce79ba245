"""Import of OpenDSS scripts."""
