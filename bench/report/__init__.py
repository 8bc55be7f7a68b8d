"""Figures, LaTeX and HTML, made from the tables alone."""
