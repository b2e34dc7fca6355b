"""Eigenvalues of analytic matrix functions. Internal."""
