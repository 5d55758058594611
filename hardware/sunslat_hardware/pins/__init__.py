"""The header's pins, for gpiozero's two factories. Importing any of these needs gpiozero."""
