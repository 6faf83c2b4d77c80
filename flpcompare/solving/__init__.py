"""What every method shares: budgets, results, numeric tables and child processes."""
