"""The searches behind `sunslat design`: one file for each question, and `topics` to list them."""
