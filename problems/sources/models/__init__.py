"""Problems written in NumPy, with exact sparse derivatives: the `builtin` source."""
