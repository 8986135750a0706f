name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  checks:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # a test runs the last release
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash .ci/run
