"""gamut's own JPEG encoder (ITU-T T.81), which writes sYCC.

No library encoder takes unrounded samples, a dead zone for each block, or Huffman codes that several strips share.
encoder.py runs it on the C kernel, and quantise.py and huffman.py hold the NumPy reference that the kernel is tested
against. Decoding is left to libjpeg-turbo.
"""
