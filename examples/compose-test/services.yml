# Your own services. `x-rdv` says where each stands in the cluster.
services:
  thermometer:
    image: ${PYTHON_IMAGE:-python:3.12-slim}
    command: [python3, /app/thermometer.py]
    volumes: ["./thermometer.py:/app/thermometer.py:ro"]
    init: true
    # The cluster is up only once this passes, so no agent comes too early.
    healthcheck: {test: test -e /out/temperature, interval: 1s, retries: 60}
    x-rdv: {node: [east, west], readings: /out}

  # It starts only with `docker compose run tests`: see compose.yaml.
  tests:
    image: ${TESTS_IMAGE:-my-tests}
    command: [python3, -m, pytest, -p, no:cacheprovider, inside.py]
    working_dir: /app
    volumes: [".:/app:ro"]
    profiles: [tests]
    x-rdv: {operator: true}
