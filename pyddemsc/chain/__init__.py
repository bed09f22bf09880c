"""The infinite chain: how a local disturbance spreads, from the spectrum at complex phi."""
