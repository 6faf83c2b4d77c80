"""One module for each question of a report, with its measure, tables, figures and sentences."""
