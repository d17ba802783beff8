"""From a file of any supported format to an `ImageFile`."""
