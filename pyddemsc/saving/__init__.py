"""What pyddemsc writes: result files, tables and jobs for Octave."""
