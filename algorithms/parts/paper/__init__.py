"""The parts of Algorithm II and of its rivals."""
