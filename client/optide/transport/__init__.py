"""Reaching a server, with or without an event loop."""

import os

# gRPC logs every failed handshake and every fork to stderr, and only this variable can stop it.
os.environ.setdefault("GRPC_VERBOSITY", "ERROR")
# Its fork handlers restart its threads in every child, where they often crash. It reads this at its
# first use, not at its import. `forks` serves the child that does need gRPC.
os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
