"""What a table of products costs, by kind and as z1 + z2/T + z3·T."""
