"""`solve`: picks a method, checks its answer, and explains the plan or why there is none."""
