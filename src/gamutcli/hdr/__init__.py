"""The arithmetic of HDR: PQ and HLG, tone mapping, gain maps and colour differences.

*Linear HDR* is linear BT.2020 with SDR white at 1.
"""
