"""The forms of B: quasi-Newton updates, and models of W."""
