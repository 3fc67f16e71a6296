"""The stage that explains a plan, or why there is none. Whatever it suggests, it has tried first."""
