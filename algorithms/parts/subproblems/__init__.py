"""Bounds and inequalities, as the constraints of a QP in p_Z."""
