"""Proposes changes to a case. Only the appraiser accepts one."""
