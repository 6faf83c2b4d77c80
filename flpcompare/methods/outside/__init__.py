"""Contestants from outside: functions, programs and recorded runs, and what they are given."""
