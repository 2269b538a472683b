"""Users' own functions: loading one, telling whether it changed, and sending it to a worker."""
