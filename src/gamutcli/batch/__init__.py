"""Many photos: which they are, and converting them in local processes or on a cluster. Nothing here prints."""
