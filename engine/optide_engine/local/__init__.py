"""Local searches: BFGS and SQP, L-BFGS-B, moves of discrete variables, and line searches."""
