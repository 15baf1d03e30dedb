"""The seam between the loop and its numbers: dense LAPACK, sparse LU, or mpmath."""
