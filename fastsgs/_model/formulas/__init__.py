"""Priority rules as formulas: from text, through a graph, to a program for the kernels."""
