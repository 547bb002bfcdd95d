name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        stages: ["lint bare quick", "host plain same_models", "long", "cluster install"]
    container:
      image: debian:bookworm # .ci/run installs this release's packages
      # The tests stop processes whose parents have died, and .ci/bare mounts empty folders.
      options: --init --cap-add SYS_ADMIN --security-opt apparmor=unconfined
    steps:
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git make
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: astral-sh/setup-uv@v6
      - run: uv python install 3.11 3.12 3.13
      - uses: actions/cache@v4
        with:
          path: ~/.cache/nightgram-ci
          key: kenlm-${{ hashFiles('.ci/kenlm') }}
      - run: bash .ci/run ${{ matrix.stages }}
