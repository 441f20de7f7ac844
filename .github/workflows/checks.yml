name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - run: python packaging/dev.py test

  bundle:
    strategy:
      fail-fast: false
      matrix:
        # A Linux bundle runs only where the system is at least as new as the one that built it.
        os: [ubuntu-24.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
      - run: python packaging/dev.py bundle
      # An upload keeps neither links nor the right to execute, so the bundle goes into an archive.
      - run: tar -czf capviewer-${{ runner.os }}.tar.gz -C dist .
      - uses: actions/upload-artifact@v7
        with:
          name: capviewer-${{ runner.os }}
          path: capviewer-${{ runner.os }}.tar.gz
