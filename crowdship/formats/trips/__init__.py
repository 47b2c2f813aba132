"""Tables of requests, of crowdshippers and of flows between places. Start at `reader`."""
