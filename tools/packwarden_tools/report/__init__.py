"""Ways to show a run: a timeline in words, an HTML page and a VCD file."""
