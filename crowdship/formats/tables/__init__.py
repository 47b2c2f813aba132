"""Finding a table in a text, Excel, Parquet or JSON file, and reading its cells. Start at `reader`."""
