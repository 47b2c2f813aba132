"""The compiled parts of looking ahead."""
