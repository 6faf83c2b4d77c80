"""Measures, figures and pages, made from stored runs. Nothing here solves."""
