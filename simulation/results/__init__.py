"""From the events of a run to its results: accounts, tables, the self-check, hindsight and the folder."""
