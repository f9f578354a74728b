#!/bin/sh
# Brings a checkout to the point where its TypeScript can run: npm packages, then dist/.
set -e
cd "$(dirname "$0")/.."
if [ ! -e node_modules/.package-lock.json ] || [ package-lock.json -nt node_modules/.package-lock.json ]; then
  echo 'Installing npm packages' >&2
  npm ci --include=dev --no-audit --no-fund >&2
fi
if [ ! -e dist/.built ] || [ -n "$(find . -name node_modules -prune -o -name dist -prune -o -name tests -prune -o -name '*.ts' -newer dist/.built -print)" ]; then
  echo 'Compiling TypeScript' >&2
  # The output of a file that has moved would stay behind, and be hashed into the libraries' cache keys.
  rm -rf dist
  node_modules/.bin/tsc >&2
  touch dist/.built
fi
