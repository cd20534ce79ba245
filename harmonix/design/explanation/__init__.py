"""Why a design is what it is, and how to buy and switch it."""
