"""One run of one scenario: a day, or an offline solve."""
