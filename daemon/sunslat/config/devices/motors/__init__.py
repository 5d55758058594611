"""The kinds of motor, one file each, and in table.py the table that registers them."""
