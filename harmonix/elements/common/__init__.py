"""What all equipment is built from: buses, connections, impedances and primitives."""
