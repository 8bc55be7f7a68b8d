"""The files of a run: writing them from the store, and reading them back."""
