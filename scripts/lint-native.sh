#!/bin/bash
# Checks the layout of native/ and analyses it. "npm run setup -- --lint" installs the tools.
set -euo pipefail
cd "$(dirname "$0")/.."

for tool in clang-format clang-tidy; do
  command -v $tool > /dev/null || { echo "$tool is missing. Run: npm run setup -- --lint" >&2; exit 1; }
done

clang-format --dry-run --Werror native/*.cc native/*.h

# Node's own headers, or those that node-gyp downloaded for the build.
node_dir=$(node -p "JSON.parse(fs.readFileSync('build/config.gypi', 'utf8').replace(/^#.*/, '')).variables.nodedir")
mapfile -t defines < <(grep -oE '"(NAPI|NODE)_[A-Z_=0-9]+"' binding.gyp | tr -d '"' | sed 's/^/-D/')

printf '%s\n' native/*.cc | xargs -P "$(nproc)" -I FILE clang-tidy --quiet FILE -- \
  -std=c++17 -Wall -Wextra -Wconversion -fno-caret-diagnostics "${defines[@]}" \
  -isystem "$node_dir/include/node" -isystem node_modules/node-addon-api
