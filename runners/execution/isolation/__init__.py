"""Runs in reusable child processes, so that no hang, crash or exit can end a sweep."""
