"""From events to tables and figures."""
