#!/bin/sh
# Runs every linter, and fails if any does. With --fix, formats and mends what it can instead.
cd "$(dirname "$0")/.." || exit 2
PATH="$PWD/node_modules/.bin:$PATH"
status=0

if [ "$1" = --fix ]; then
  eslint=--fix prettier=--write clang_format=-i
else
  eslint= prettier=--check clang_format='--dry-run --Werror'
fi

eslint --max-warnings 0 $eslint . || status=1
prettier --log-level warn $prettier . || status=1
find . \( -name node_modules -o -name dist -o -name cup-out -o -name .git \) -prune -o \
  -type f \( -name '*.c' -o -name '*.h' -o -name '*.cpp' \) -print0 |
  xargs -0 -r clang-format-19 $clang_format || status=1
tsc || status=1
exit $status
