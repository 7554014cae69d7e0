#!/usr/bin/env bash
# Installs loanwatch from a wheel or from a git URL into a new environment, and runs the demo there,
# in a folder that has flows/ and tasks/ of its own and an awkward name. Usage: install.sh wheel|git [latest]
# With `latest` it takes the newest libraries that pyproject.toml allows, and not those of constraints.txt.
set -euo pipefail
project="$(cd "$(dirname "$0")/.." && pwd)"
place="$(mktemp -d)"
trap 'rm -rf "$place"' EXIT

"${PYTHON:-python3}" -m venv "$place/env"
if [ "$1" = wheel ]; then
    git clone --quiet "$project" "$place/source"
    "$place/env/bin/pip" wheel --quiet --no-deps --wheel-dir "$place" "$place/source"
    source="$(echo "$place"/loanwatch-*.whl)"
else
    source="git+file://$project"
fi
if [ "${2:-}" = latest ]; then
    "$place/env/bin/pip" install --quiet "$source"
    "$place/env/bin/pip" freeze | grep --invert-match --line-regexp --fixed-strings --ignore-case --file "$project/constraints.txt"
else
    "$place/env/bin/pip" install --quiet --constraint "$project/constraints.txt" "$source"
fi

mkdir -p "$place/año nuevo"/{flows,tasks}
cd "$place/año nuevo"
echo 'raise SystemExit("the wrong package was imported")' | tee flows/__init__.py >tasks/__init__.py
status=0
"$place/env/bin/loanwatch" demo --institutions 6 --loans 3000 --months 2 >"$place/log" 2>&1 || status=$?
cat "$place/log"
[ "$status" = 0 ] && ! grep --quiet Traceback "$place/log" && [ -s reports/loanwatch-2024-02-29.html ]
