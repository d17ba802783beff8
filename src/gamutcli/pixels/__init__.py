"""`Picture`, which is read in strips of rows, and the pictures derived from one by scaling or tone mapping."""
