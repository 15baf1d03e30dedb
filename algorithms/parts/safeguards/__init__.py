"""The additions to the paper that all variants share."""
