"""Files to records, and results to and from files."""
