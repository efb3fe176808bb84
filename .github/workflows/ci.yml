name: CI

on:
  push:
    branches: [main]
    tags: ['v*']
  pull_request:

permissions:
  contents: read

env:
  # Warnings are denied, and each new Rust brings new ones. Raise this together with the fixes.
  RUSTUP_TOOLCHAIN: 1.95.0

defaults:
  run:
    shell: bash

jobs:
  check:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 20
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - run: .ci/run
      - run: npm run verify -- tarballs tools registry git next mac-branches

  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { target: x86_64-unknown-linux-gnu, host: ubuntu-24.04 }
          - { target: x86_64-unknown-linux-musl, host: ubuntu-24.04 }
          - { target: aarch64-unknown-linux-gnu, host: ubuntu-24.04 }
          - { target: aarch64-unknown-linux-musl, host: ubuntu-24.04 }
          - { target: x86_64-apple-darwin, host: macos-15 }
          - { target: aarch64-apple-darwin, host: macos-15 }
          - { target: x86_64-pc-windows-msvc, host: windows-2025 }
          - { target: aarch64-pc-windows-msvc, host: windows-2025 }
    runs-on: ${{ matrix.host }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy --target ${{ matrix.target }}
      - if: runner.os == 'Linux'
        run: pip install --break-system-packages cargo-zigbuild==0.24.1 ziglang==0.14.1
      - run: npm run setup
      # Each system's own back end is linted only here.
      - run: cargo clippy --all-targets -- -D warnings
      - run: cargo test --no-default-features
      - run: npm run binary -- ${{ matrix.target }}
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.target }}
          path: release/binaries/*.node
          if-no-files-found: error

  # The very binaries that would be published, each on its own system.
  test:
    needs: build
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22, 24, 26]
        system:
          - { target: x86_64-unknown-linux-gnu, host: ubuntu-24.04 }
          - { target: x86_64-unknown-linux-musl, host: ubuntu-24.04 }
          - { target: aarch64-unknown-linux-gnu, host: ubuntu-24.04-arm }
          - { target: aarch64-unknown-linux-musl, host: ubuntu-24.04-arm }
          - { target: x86_64-apple-darwin, host: macos-15-intel }
          - { target: aarch64-apple-darwin, host: macos-15 }
          - { target: x86_64-pc-windows-msvc, host: windows-2025 }
          - { target: aarch64-pc-windows-msvc, host: windows-11-arm }
    runs-on: ${{ matrix.system.host }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/download-artifact@v8
        with:
          name: ${{ matrix.system.target }}
      - if: ${{ !endsWith(matrix.system.target, 'musl') }}
        run: npm run test:js
      - if: endsWith(matrix.system.target, 'musl')
        run: docker run --rm --volume "$PWD:/ringlet" --workdir /ringlet node:${{ matrix.node }}-alpine npm run test:js

  pack:
    needs: [check, test]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - uses: actions/download-artifact@v8
        with:
          pattern: '*-*-*'
          path: release/binaries
          merge-multiple: true
      - run: npm run release -- dry-run
      - uses: actions/upload-artifact@v7
        with:
          name: tarballs
          path: release/*.tgz
          if-no-files-found: error
          overwrite: true

  # The only job with the right to publish. It installs nothing, so no dependency's code runs with that right.
  publish:
    if: github.ref_type == 'tag'
    needs: pack
    runs-on: ubuntu-24.04
    environment: npm
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-node@v7
        with:
          node-version: 24
          package-manager-cache: false
      - uses: actions/download-artifact@v8
        with:
          name: tarballs
          path: release
      # npm trusts this workflow and environment by their identity, so there is no token. That needs npm 11.5.1, which Node 24 has.
      - run: node scripts/publish.mts release
