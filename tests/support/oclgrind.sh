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
# Inlining leaves an LLVM intrinsic that Oclgrind does not know.
oclgrind --build-options -fno-inline --data-races --uniform-writes --max-errors 1000000 "${@:2}" 2>"$log" || status=$?
# VkFFT works in place with only a local barrier between its reads and writes, which is reported as
# a race. Its other reports count.
ours=$(awk '/^[^[:space:]]/ { title = $0 }
    /OCLGRIND FATAL/ || (/^[[:space:]]+Kernel: / && !(/VkFFT_main/ && title ~ /data race/)) { print title, $0 }' "$log")
if [[ -n $ours ]] || ((status != 0)); then
    head -5 <<<"$ours"
    tail "$log"
    exit 1
fi
