"""The one judge: it solves the states of a case, applies the criteria, and gives the verdict."""
