"""Gets a table's raw cells from each kind of file. `opening` tells the kinds apart, and is the way in."""
