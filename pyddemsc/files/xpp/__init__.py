"""XPPAUT's .ode files, which are parsed and never run."""
