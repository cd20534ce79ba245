"""What corrects power factor and harmonics: capacitors and filters."""
