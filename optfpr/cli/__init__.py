"""The command line: its arguments, its output streams and its exit codes.

Commands import what they need when they run, which keeps `--help` quick.
"""
