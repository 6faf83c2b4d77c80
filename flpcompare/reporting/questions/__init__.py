"""One module for each question of a report, with its measure, tables, figures and sentences.

To add one, give its tables and figures a section in outline.py, and its sentences a place in
findings.py. A measure that several questions need is computed once, in analysis.py.
"""
