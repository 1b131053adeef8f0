# Builds Malha-Instalador.exe from a tag such as v0.3.0, and attaches it to a draft release.
# CI checks this file against GitHub's schema. It has never been run.
name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    container: debian:bookworm # Its Wine 8 is the one that CI tests the build with.
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Install the build's tools
        run: |
          apt-get update
          apt-get install --yes --no-install-recommends wine wine64 nsis binutils python3-venv ca-certificates
          python3 -m venv build/tools
          build/tools/bin/pip install packaging
      - name: Check that the tag is the version
        run: test "$GITHUB_REF_NAME" = "v$(python3 -c 'import malha_core; print(malha_core.__version__)')"
      - name: Build the installer
        run: build/tools/bin/python -m installer
      - uses: actions/upload-artifact@v4
        with:
          name: installer
          path: dist/Malha-Instalador.exe
          if-no-files-found: error

  release:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: installer
      - name: Attach it to a draft release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" Malha-Instalador.exe --draft --verify-tag --notes "See CHANGELOG.md."
