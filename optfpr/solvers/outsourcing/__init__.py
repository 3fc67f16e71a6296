"""The search behind `decompose`: given T and a price on machine time, each product decides for itself."""
