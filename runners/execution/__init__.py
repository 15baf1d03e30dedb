"""Where runs happen: in isolated workers, here or on a cluster."""
