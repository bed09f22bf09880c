"""The language of equations: from text to symbols."""
