"""What the commands print or write, worded for people."""
