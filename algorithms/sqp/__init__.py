"""The one loop, the values that its parts exchange, and what each kind of part must do."""
