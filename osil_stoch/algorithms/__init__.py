"""The solution methods, and the analyses that rest on many solves: EVPI, VSS and confidence intervals."""
