"""Signal processing as plain functions on arrays. No GNU Radio."""
