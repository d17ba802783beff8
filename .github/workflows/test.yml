# This workflow is linted by `make lint`, but has not run yet.
name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  wheels:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: make wheels
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist/

  test:
    needs: wheels
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/download-artifact@v5
        with:
          name: dist
          path: dist/
      - name: Install the wheel
        run: |
          python -m pip install --no-index --no-deps --only-binary :all: --find-links dist gamutcli
          python -m pip install 'gamutcli[test]'
      - name: Test it
        # Without CI, tests skip the programs that these machines lack. The rest need torch, browsers or the dev extra.
        run: >-
          CI= python -m pytest -n auto
          --ignore=tests/web/browser --ignore-glob='tests/*bench*'
      - name: Install from source with no compiler
        run: python -m tools.check_install
