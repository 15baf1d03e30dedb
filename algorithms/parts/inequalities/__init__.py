"""Bounds and inequalities, as the rows of a QP in p_Z."""
