#!/bin/sh
# Writes the Python stubs of the operator's API to rdv/, beside this script.
set -eu
cd "$(dirname "$0")"
python -m grpc_tools.protoc --proto_path=../../proto \
    --python_out=. --grpc_python_out=. --mypy_out=. --mypy_grpc_out=. \
    rdv/operator/v1/operator.proto
