"""The commands, and running many solves safely."""
