"""What `sunslat demo` runs on: its config, its broker and its view."""
