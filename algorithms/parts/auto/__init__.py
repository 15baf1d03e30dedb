"""The parts of `auto`, which the paper does not have."""
