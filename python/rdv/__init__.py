"""Deterministic rendezvous of mobile agents: simulate, check, and run on real daemons.

>>> import rdv
>>> result = rdv.simulate("ring:8", ["5@0", "12@5+4"])
>>> result.outcome, result.round, result.cost
('met', 42, 73)

This package calls the `rdv` binary and reads its JSON. It must never know a rule of the model.
"""

from rdv._adversary import check, check_many, optimal, tradeoff
from rdv._arguments import Agent, Flag
from rdv._cluster import Cluster
from rdv._errors import Error, RdvWarning, RunFailed, TimedOut
from rdv._faults import Fault, InjectedFault
from rdv._findings import (
    Check,
    Checks,
    Loop,
    Mean,
    Optimal,
    OptimalPoint,
    Tradeoff,
    TradeoffPoint,
    Witness,
)
from rdv._process import binary
from rdv._result import AgentResult, Bound, Failure, Meeting, Result
from rdv._runs import run, simulate
from rdv._status import ClockEntry, ClockStatus, NodeStatus, ServiceStatus, Status
from rdv._sweep import Sweep, sweep
from rdv._topology import Start, Topology
from rdv.agent import View, World, explore, halt, leave, listen, random, read, wait, write

__all__ = [
    "Agent",
    "AgentResult",
    "Bound",
    "Check",
    "Checks",
    "ClockEntry",
    "ClockStatus",
    "Cluster",
    "Error",
    "Failure",
    "Fault",
    "Flag",
    "InjectedFault",
    "Loop",
    "Mean",
    "Meeting",
    "NodeStatus",
    "Optimal",
    "OptimalPoint",
    "RdvWarning",
    "Result",
    "RunFailed",
    "ServiceStatus",
    "Start",
    "Status",
    "Sweep",
    "TimedOut",
    "Topology",
    "Tradeoff",
    "TradeoffPoint",
    "View",
    "Witness",
    "World",
    "binary",
    "check",
    "check_many",
    "explore",
    "halt",
    "leave",
    "listen",
    "optimal",
    "random",
    "read",
    "run",
    "simulate",
    "sweep",
    "tradeoff",
    "wait",
    "write",
]
