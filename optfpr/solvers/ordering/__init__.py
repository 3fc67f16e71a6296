"""The order of the products, where changeovers depend on it."""
