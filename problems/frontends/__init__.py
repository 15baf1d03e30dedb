"""Problems made from what a user brings: a CasADi graph, or a Python file."""
