"""Prices, pay, the backup, and how people behave."""
