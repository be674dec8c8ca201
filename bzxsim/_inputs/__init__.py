"""Options given in Python, as the text of the files that the exchange reads."""
