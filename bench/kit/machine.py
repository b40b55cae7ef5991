"""Describes the machine, its drivers and the kit's build."""

import os
import time
from pathlib import Path

from bench.measure import BIN, ROOT, RunError, call
from bench.report import tabulate, verbatim

# These change what a backend's name means, or how fast it runs.
VARIABLES = ("LD_PRELOAD", "MORULA_MODULE_PATH", "GPU_MASK", "CUDA_", "OCL_", "POCL_", "OMP_")
PATIENCE = 20  # seconds for a driver to answer


def value_in(path: str, name: str, separator: str) -> str:
    lines = Path(path).read_text().splitlines() if Path(path).exists() else []
    pairs = (line.partition(separator) for line in lines)
    return next((value.strip('" ') for key, _, value in pairs if key.strip() == name), "unknown")


def ask(*command: str) -> str:
    """What one of the machine's own programs prints, or nothing if it is missing or fails."""
    try:
        return call(command, deadline=time.monotonic() + PATIENCE).strip()
    except (OSError, RunError):
        return ""


def ask_nvidia(fields: str) -> str:
    """A line for each GPU."""
    return ask("nvidia-smi", f"--query-gpu={fields}", "--format=csv,noheader")


def describe() -> str:
    gpus = ask_nvidia("name,driver_version,memory.total,memory.used,compute_mode")
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    variables = [
        f"`{name}={os.environ[name]}`" for name in os.environ if name.startswith(VARIABLES)
    ]
    folders = dict.fromkeys(os.environ["MORULA_CUDA_LIBRARIES"].split(":"))
    rows = [
        ("Build", (ROOT / "VERSION").read_text().strip()),
        ("Date", time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime())),
        ("Processor", value_in("/proc/cpuinfo", "model name", ":")),
        ("Memory", f"{memory / 1e9:.0f} GB"),
        ("Load at the start", f"{os.getloadavg()[0]:.1f}"),
        ("System", value_in("/etc/os-release", "PRETTY_NAME", "=")),
        ("Kernel", os.uname().release),
        ("The machine's C library", ask("getconf", "GNU_LIBC_VERSION") or "unknown"),
        ("The C library in use", os.confstr("CS_GNU_LIBC_VERSION")),
        ("NVIDIA's GPU, driver, memory, memory in use, mode", gpus.replace("\n", "; ") or "none"),
        ("cuFFT and NVRTC", ", ".join(folders) or "not in the usual places"),
        ("Environment", ", ".join(sorted(variables)) or "plain"),
    ]
    try:
        devices = call([BIN / "morula", "devices"], deadline=time.monotonic() + PATIENCE)
    except RunError as error:
        devices = str(error)
    return f"{tabulate(['', ''], rows)}\n`morula devices` says:\n\n{verbatim(devices)}"
