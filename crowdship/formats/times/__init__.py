"""Times as people write them: in one cell, in a column, and across the columns of a row."""
