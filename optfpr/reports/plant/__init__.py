"""Reports on a whole plant. Each machine's own part comes from the reports on one machine."""
