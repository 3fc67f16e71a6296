"""The reports of a schedule from the stock on hand."""
