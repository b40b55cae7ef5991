#!/usr/bin/env bash
# Usage: oclgrind.sh MORULA PROGRAM [ARGUMENT...]
# Runs a test under Oclgrind's race check. Oclgrind exits 0 whatever it finds, so read its log.
set -euo pipefail
log=$(mktemp)
trap 'rm -f "$log"' EXIT
devices=$(oclgrind "$1" devices)
[[ $devices == *Oclgrind* ]] || { echo "Oclgrind is not the OpenCL device: $devices"; exit 1; }
# Each new context empties a log file, so the reports are collected from standard error.
status=0
oclgrind --data-races --uniform-writes "${@:2}" 2>"$log" || status=$?
head -n 100 "$log"
if grep -qE 'data race|Invalid (read|write)|divergence|Uninitialized|OCLGRIND FATAL' "$log"; then
    exit 1
fi
exit $status
