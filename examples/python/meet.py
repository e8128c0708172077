"""Launches two agents on an rdv cluster, watches them, and prints their meeting.

Usage: python meet.py CLOCK_ADDRESS

It talks gRPC to the clock, and needs the package with its extra `grpc`.
"""

import sys
import uuid

import grpc

from rdv.operator.v1 import operator_pb2 as api
from rdv.operator.v1.operator_pb2_grpc import OperatorStub


def meet(address: str, agents: list[api.Agent]) -> api.Run:
    """Returns the run once it has an outcome."""
    with grpc.insecure_channel(address) as channel:
        clock = OperatorStub(channel)
        # With a request id, sending the launch again would not make a second run.
        request = api.LaunchRequest(request_id=str(uuid.uuid4()), agents=agents)
        run: api.Run = clock.Launch(request, timeout=30)
        updates = clock.WatchRun(api.WatchRunRequest(run=run.id, prints_from=0))
        for run in updates:
            print(f"round {run.round}, {run.cost} moves", *run.waiting_for, file=sys.stderr)
        return run


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    agents = [api.Agent(label=5, node="0"), api.Agent(label=12, node="5", delay=4)]
    try:
        run = meet(sys.argv[1], agents)
    except grpc.RpcError as error:
        sys.exit(f"error: {error.details()}")
    if run.outcome != api.OUTCOME_MET:
        sys.exit(f"no meeting: {api.Outcome.Name(run.outcome)}")
    print(f"Met at node {run.node} in round {run.round}, after {run.cost} moves.")


if __name__ == "__main__":
    main()
