"""What a sweep is: its config, its identity, resuming it, and measuring one run."""
