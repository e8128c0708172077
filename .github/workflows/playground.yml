# Publishes the playground on GitHub Pages, whose source must be set to "GitHub Actions".
name: playground

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: read

concurrency: playground

jobs:
  build:
    runs-on: ubuntu-24.04
    # The Debian of the checks, so that the editor is the one that they have tested.
    container: rust:1.95-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: playground/build target/playground/site
      - uses: actions/upload-pages-artifact@v3
        with:
          path: target/playground/site

  publish:
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v4
