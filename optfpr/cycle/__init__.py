"""What happens to one lot, described by phases and shipments; and the times, areas and costs that follow."""
