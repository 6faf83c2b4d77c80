"""Comparing methods: the commands that run a study or a validation, and report on it."""
