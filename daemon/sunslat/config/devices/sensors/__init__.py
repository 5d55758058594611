"""The kinds of sensor and ADC, one file each, and in tables.py the tables that register them."""
