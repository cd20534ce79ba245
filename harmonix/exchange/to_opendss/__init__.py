"""Export to OpenDSS scripts."""
