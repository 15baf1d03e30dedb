"""Estimates of ZᵀWY p_Y: the paper's, its rivals', and the one from a model of W."""
