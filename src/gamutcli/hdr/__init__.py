"""The arithmetic of HDR: PQ and HLG, tone mapping, gain maps and differences. Light is linear, with SDR white at 1."""
