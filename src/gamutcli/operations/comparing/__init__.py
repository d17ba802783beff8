"""The steps of compare: bring two pictures into line, and score them."""
