"""The long version of tests/diffusion/test_shapes.c: fields of up to 2,000 voxels a side.

Usage: python3 -m bench.shapes [--count N] [--seed S] [BACKEND]

With no backend, OpenCL is tried under each mask that gives PoCL a GPU's limits. It exits with 1 if
any field differs from the CPU's, or any plan of the FFT fails its own test.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1] / "build/tests"
MASKS = {"nvidia": "*", "amd": "*", "intel": "*", "intel-float": "*_in_float"}
LEAST_SIDE, MOST_SIDE = 250, 2000


def holds(backend: str, tests: str, variables: dict[str, str]) -> bool:
    command = [str(TESTS / "test_shapes"), backend, tests]
    return subprocess.run(command, env=os.environ | variables, check=False).returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("backend", nargs="?", choices=["cpu", "opencl", "cuda"])
    parser.add_argument("--count", type=int, default=40, help="shapes in each precision")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()

    def shapes(seed: int) -> dict[str, str]:
        return {"MORULA_SHAPES": f"{given.count} {LEAST_SIDE} {MOST_SIDE} {seed}"}

    if given.backend:
        return not holds(given.backend, "*", shapes(given.seed))
    failed = []
    for number, (mask, tests) in enumerate(MASKS.items()):
        print(f"Under the mask {mask}:", flush=True)
        worn = {"LD_PRELOAD": str(TESTS / "libgpu_mask.so"), "GPU_MASK": mask}
        if not holds("opencl", tests, worn | shapes(given.seed + number)):
            failed.append(mask)
    print(f"Failed under {', '.join(failed)}" if failed else "All shapes agree with the CPU")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
