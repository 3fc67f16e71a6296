"""The methods, the choice between them, and the checks on their answers."""
