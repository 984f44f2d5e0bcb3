"""SIGTERM: the process hands its points back, and then dies of the signal as it would have."""
