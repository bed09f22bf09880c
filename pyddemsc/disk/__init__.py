"""Reading text in any encoding, and writing files whole or not at all."""
