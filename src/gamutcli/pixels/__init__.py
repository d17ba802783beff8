"""Pictures, which are read strip by strip, and pictures made from pictures."""
