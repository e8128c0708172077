"""The gRPC API of a cluster."""
