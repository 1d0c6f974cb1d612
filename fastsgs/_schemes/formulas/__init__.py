"""Formulas in the pass kernels: their tables, and the interpreter that all kernels share."""
