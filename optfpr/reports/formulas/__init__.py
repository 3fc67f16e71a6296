"""Writes the formulas that `optfpr derive` finds: as text, as a LaTeX document, and as JSON fields."""
