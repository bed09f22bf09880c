"""What users bring: model files, and states, series and profiles from other programs."""
