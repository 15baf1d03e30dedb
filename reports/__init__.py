"""How results are shown: plots, tables and the page."""
