#!/usr/bin/env bash
# An integration test of an agent on a Compose project. Copy this folder, and put in your own
# network.dot, agent.rhai and agents. It needs rdv and Docker with Compose, and leaves nothing behind.
set -euo pipefail
cd "$(dirname "$0")"
agents=(--algorithm agent.rhai 1@gate 2@depot)

work=$(mktemp -d)
export RDV_CLUSTER=$work/cluster
finish() {
    local status=$?
    if [ "$status" -ne 0 ]; then rdv logs --tail 50 >&2 || true; fi
    rdv down --volumes >/dev/null || true
    rm -rf "$work"
    exit "$status"
}
trap finish EXIT

rdv deploy compose network.dot --latency 2ms --out "$RDV_CLUSTER" >/dev/null
cp docker-compose.override.yml "$RDV_CLUSTER"
# This is `docker compose up`, and a wait until every node and link is there.
rdv up >/dev/null
rdv simulate network.dot "${agents[@]}" --trace "$work/model.jsonl" >/dev/null

# The run must meet, with exactly the simulator's moves.
expect_exact() {
    timeout 60 rdv show "$1" --wait --trace "$work/real.jsonl" >/dev/null
    cmp "$work/real.jsonl" "$work/model.jsonl"
}

expect_waiting() {
    for _ in {1..150}; do
        [[ $(rdv status) == *"Run $1 is waiting for $2"* ]] && return
        sleep 0.2
    done
    echo "run $1 never waited for $2" >&2
    return 1
}

# survives CAUSE FAULT...: under the fault the run waits for CAUSE, and once healed it is exact.
survives() {
    local run
    rdv fault "${@:2}" >/dev/null
    run=$(rdv launch "${agents[@]}" --detach)
    expect_waiting "$run" "$1"
    rdv heal >/dev/null
    expect_exact "$run"
    echo "ok ${*:2}"
}

survives "node east" kill east
survives "the link" cut gate east
survives "the link" partition gate west

run=$(rdv launch "${agents[@]}" --round-time 100ms --detach)
rdv fault kill clock --for 1s >/dev/null
expect_exact "$run"
echo "ok kill clock"

rdv launch "${agents[@]}" --chaos 1
echo "ok chaos"
