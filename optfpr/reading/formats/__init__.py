"""One file for each kind of file. Each gives cells, and knows nothing of what they mean."""
