import os

# Before numpy is imported. Its spare threads would spin, and take the other test process's core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
