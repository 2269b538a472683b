"""What is read from and written to disk. No GNU Radio."""
