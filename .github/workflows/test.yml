name: test
on: [push, pull_request]
permissions:
  contents: read
jobs:
  pinned:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make test-all
  # What a user gets who installs today: the newest versions that pyproject.toml allows.
  newest:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: pip install --editable ".[test]"
      - run: pytest --numprocesses=2 --dist=loadfile --no-loadscope-reorder
        env:
          OMP_NUM_THREADS: 1
