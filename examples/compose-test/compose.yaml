# A project of your own, with the cluster as a part of it and the tests in a container.
# The image my-tests is any that has pytest and the package rdv-agents.
#
#   rdv deploy compose network.dot --out cluster --name weather --with services.yml \
#       --agent collector.py --base python:3.12-slim
#   docker compose run --rm tests
#   docker compose down --volumes
include:
  - cluster/docker-compose.yml
