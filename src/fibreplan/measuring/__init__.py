"""Measuring areas from their address points."""
