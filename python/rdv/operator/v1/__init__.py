"""The stubs of `rdv.operator.v1`: `operator_pb2` and `operator_pb2_grpc`.

They need the libraries that `pip install 'rdv-agents[grpc]'` brings.
"""
