"""Finds where a handled picture lies in its frame, from the payload's thumbnail of that frame's cells."""
