"""What each metric and each key of a scenario is called. Studies and reports take their words from here."""
