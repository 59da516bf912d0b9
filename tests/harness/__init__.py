"""Starts the box and its real peers on loopback."""
