"""Benchmark campaigns: instances, isolated runs, verdicts and statistics."""
