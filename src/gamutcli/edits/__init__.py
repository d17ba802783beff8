"""What happened to a file after its export: turned, scaled, cropped or edited, and what can still be restored."""
