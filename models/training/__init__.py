"""Trains the grading network and exports it as a model pack."""
