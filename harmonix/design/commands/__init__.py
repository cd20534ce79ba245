"""The commands, each a preset of the same pipeline."""
