"""The page and the plots of the rates command."""
