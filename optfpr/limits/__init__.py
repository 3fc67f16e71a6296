"""What the machine and the trucks allow, and how likely a cycle is to overrun."""
