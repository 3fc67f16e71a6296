"""Replays plans event by event. It uses no cost formula, so it can check them."""
