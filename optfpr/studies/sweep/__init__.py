"""Sweeps: a problem solved again at each point of a grid of one or two inputs."""
