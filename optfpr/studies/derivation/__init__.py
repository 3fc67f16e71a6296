"""One product's formulas, derived with SymPy from its described cycle, and compared with someone else's."""
