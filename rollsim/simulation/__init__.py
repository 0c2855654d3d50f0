"""Runs a world along its timeline, from a snapshot and up to any gate."""
