"""The bridge to DDE-Biftool: the only part that knows of Octave."""
