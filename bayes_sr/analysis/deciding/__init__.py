"""From fits to a decision: comparing, averaging, forecasting, planning and the report."""
