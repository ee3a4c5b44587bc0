name: Wheels

on:
  push:
    branches: [main]
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

env:
  MATURIN_VERSION: v1.16.0

jobs:
  # The stable ABI makes one wheel serve every CPython from 3.10, but for the free-threaded builds.
  wheel:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { image: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { image: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { image: macos-15, target: aarch64-apple-darwin }
          - { image: macos-15-intel, target: x86_64-apple-darwin }
          - { image: windows-2022, target: x86_64-pc-windows-msvc }
    runs-on: ${{ matrix.image }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          maturin-version: ${{ env.MATURIN_VERSION }}
          target: ${{ matrix.target }}
          manylinux: "2_28"
          args: --profile python --locked --manifest-path crates/cg-python/Cargo.toml --out dist
      - run: python -m pip install dist/*.whl -r crates/cg-python/requirements.txt
      - run: python -m pytest crates/cg-python/tests
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.target }}
          path: dist

  source:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: PyO3/maturin-action@v1
        with:
          maturin-version: ${{ env.MATURIN_VERSION }}
          command: sdist
          args: --manifest-path crates/cg-python/Cargo.toml --out dist
      - uses: actions/upload-artifact@v4
        with:
          name: source
          path: dist
