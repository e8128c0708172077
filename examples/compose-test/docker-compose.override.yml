# Your own changes to the project that `rdv deploy compose` writes: limits, or services of yours.
services:
  clock:
    mem_limit: 512m
