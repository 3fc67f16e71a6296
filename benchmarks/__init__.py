"""The speed targets. docs/performance.md has the results."""
