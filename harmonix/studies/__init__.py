"""Load flow, harmonic penetration and frequency scans."""
