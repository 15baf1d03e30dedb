"""The experiments behind the verdicts on the paper's claims."""
