"""Time and people: scenarios, the simulated day, studies and reports."""
