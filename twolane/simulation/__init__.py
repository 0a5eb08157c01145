"""Numba kernels, and the plain functions that validate their input and call them."""
