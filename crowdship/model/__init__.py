"""The problem, its plans and their pay, in plain Python, with the checker that judges them."""
