"""From names and options to parts."""
