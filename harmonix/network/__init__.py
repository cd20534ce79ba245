"""Node numbering, topology checks and assembly of the MANA equations."""
