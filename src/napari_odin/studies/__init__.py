"""Simulations and experiments built on the model."""
