"""gRPC, REST and the dashboard: thin transports on one application layer."""
