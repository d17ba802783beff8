"""Our JPEG encoder (ITU-T T.81). blocks.py and huffman.py are the reference that the kernel is tested against.

No library encoder takes unrounded samples, a dead zone for each block, or Huffman codes that several strips share.
Decoding is left to libjpeg-turbo.
"""
