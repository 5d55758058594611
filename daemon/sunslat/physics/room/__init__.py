"""The room behind a blind: the light and heat that come through its window, and what it then uses."""
