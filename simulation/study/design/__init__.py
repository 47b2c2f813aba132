"""What a study will run: its cases, and the digests that its runs are stored under."""
