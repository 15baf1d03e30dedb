"""The choices of ζ, which damps the cross term in step 5."""
