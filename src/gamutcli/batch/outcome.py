from gamutcli.operations.outcome import Outcome, Result, as_gamut_error, attempt

__all__ = ["Outcome", "Result", "as_gamut_error", "attempt"]
