"""The system model and its referee. Nothing here imports the rest of the harness."""
