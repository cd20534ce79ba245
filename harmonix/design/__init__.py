"""Advice: the remedies for a case, one rule of acceptance, one cost model, and the searches."""
