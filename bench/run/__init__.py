"""From a command line to stored solves."""
