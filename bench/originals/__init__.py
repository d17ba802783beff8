"""Make the photos behind the tables and the weights from their public originals, which sources.tsv lists."""
