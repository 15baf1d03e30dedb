"""The interchangeable parts of the loop."""
