"""What happens to one lot: its times, stock and shipments."""
