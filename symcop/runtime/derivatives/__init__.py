"""Derivatives of psi of any order, from the recurrence that a kernel holds."""
