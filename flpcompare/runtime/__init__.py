"""What every run needs: its options and result, its clock, threads, processes and compiled code."""
