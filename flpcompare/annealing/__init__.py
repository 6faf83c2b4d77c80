"""Two-stage simulated annealing, and the methods that share its kernels."""
