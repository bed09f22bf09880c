"""Networks of nodes, compiled to a function of terms and its derivatives."""
