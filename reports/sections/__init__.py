"""The parts of the report, one module for each question that it answers."""
