"""What came out: run records, the store, and the mathematics on runs."""
