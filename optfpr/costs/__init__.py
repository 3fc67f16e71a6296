"""What a cycle costs, and how likely it is to overrun."""
