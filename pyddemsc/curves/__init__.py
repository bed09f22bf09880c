"""Master stability curves, spectra and verdicts."""
