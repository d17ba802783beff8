"""What reduce decides about its input, before there is a picture to export."""
