"""Compile kernels/*.cu to the PTX that the binary embeds, and assemble it for each supported GPU.

    pip install -r scripts/requirements-kernels.txt
    python scripts/build_ptx.py            rewrite kernels/ptx/
    python scripts/build_ptx.py --check    fail if kernels/ptx/ is stale

It needs no GPU. Either way it fails if a kernel spills registers or does not fit a GPU's limits.
"""

import argparse
import ctypes
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distribution
from pathlib import Path

KERNELS = Path(__file__).resolve().parent.parent / "kernels"
ARCHITECTURES = ["sm_75", "sm_80", "sm_90", "sm_100", "sm_120"]
# These limits are the same on all of them. Shared memory needs no limit here, since it is dynamic:
# the host sizes it by what the device reports.
MAX_THREADS_PER_BLOCK = 1024
MAX_REGISTERS_PER_BLOCK = 65536

# These find a kernel's name in PTX, alone and with the threads that its launch bounds allow.
KERNEL_NAME = re.compile(r"\.entry (\w+)")
LAUNCH_BOUND = re.compile(r"\.entry (\w+)\([^)]*\)\s*\.maxntid (\d+)")
# This finds one kernel's use of resources in the report of ptxas.
RESOURCES = re.compile(
    r"(?P<stack>\d+) bytes stack frame, (?P<spilled>\d+) bytes spill.*?Used (?P<registers>\d+) reg",
    re.DOTALL,
)


def nvidia_file(package: str, path: str) -> str:
    """Return the path of a file within one of NVIDIA's packages from PyPI."""
    return str(distribution(package).locate_file(f"nvidia/{path}"))


def load_nvrtc() -> ctypes.CDLL:
    """Load NVIDIA's run-time compiler."""
    folder = nvidia_file("nvidia-cuda-nvrtc-cu12", "cuda_nvrtc/lib")
    # The compiler opens this by its bare name, which works only once it is loaded.
    ctypes.CDLL(f"{folder}/libnvrtc-builtins.so.12.0")
    return ctypes.CDLL(f"{folder}/libnvrtc.so.12")


def read_output(nvrtc: ctypes.CDLL, program: ctypes.c_void_p, name: str) -> str:
    """Return a text of a compiled program, through nvrtcGetNAMESize and nvrtcGetNAME."""
    size = ctypes.c_size_t()
    getattr(nvrtc, f"nvrtcGet{name}Size")(program, ctypes.byref(size))
    text = ctypes.create_string_buffer(size.value)
    getattr(nvrtc, f"nvrtcGet{name}")(program, text)
    return text.value.decode()


def compile_ptx(source: Path) -> str:
    """Return a source's PTX for the oldest supported GPU. Even a warning ends the script."""
    nvrtc = load_nvrtc()
    options = [
        b"--gpu-architecture=compute_75",
        b"--std=c++17",
        f"--include-path={source.parent}".encode(),
    ]
    program = ctypes.c_void_p()
    error_code = nvrtc.nvrtcCreateProgram(
        ctypes.byref(program), source.read_bytes(), source.name.encode(), 0, None, None
    )
    if not error_code:
        option_array = (ctypes.c_char_p * len(options))(*options)
        error_code = nvrtc.nvrtcCompileProgram(program, len(options), option_array)

    log = read_output(nvrtc, program, "ProgramLog").strip()
    if error_code or log:
        sys.exit(f"{source.name} does not compile cleanly:\n{log}")
    return read_output(nvrtc, program, "PTX")


def assemble(ptx_path: Path, architecture: str) -> str:
    """Assemble a PTX file, and return the report of ptxas on each kernel's resources."""
    command = [
        nvidia_file("nvidia-cuda-nvcc-cu12", "cuda_nvcc/bin/ptxas"),
        "--verbose",
        f"--gpu-name={architecture}",
        f"--output-file={os.devnull}",
        str(ptx_path),
    ]
    process = subprocess.run(command, capture_output=True, text=True)
    if process.returncode:
        sys.exit(f"{ptx_path.name} does not assemble for {architecture}:\n{process.stderr}")
    return process.stderr


def split_report(report: str) -> dict[str, str]:
    """Return the part of a report of ptxas that concerns each kernel, by the kernel's name."""
    parts = {}
    for part in report.split("Compiling entry function '")[1:]:
        kernel, _, _ = part.partition("'")
        parts[kernel] = part
    return parts


def resource_problems(ptx: str, report: str) -> Iterator[str]:
    """Yield a sentence for each way in which a kernel is too large for one architecture."""
    launch_bounds = dict(LAUNCH_BOUND.findall(ptx))
    reports = split_report(report)
    for kernel in KERNEL_NAME.findall(ptx):
        resources = RESOURCES.search(reports.get(kernel, ""))
        if not resources or kernel not in launch_bounds:
            yield f"{kernel} has no launch bounds, or ptxas did not report on it"
            continue
        stack = int(resources["stack"])
        spilled = int(resources["spilled"])
        registers = int(resources["registers"])
        threads = int(launch_bounds[kernel])
        if stack or spilled:
            yield f"{kernel} spills {spilled} bytes and has a stack frame of {stack}"
        if threads > MAX_THREADS_PER_BLOCK or threads * registers > MAX_REGISTERS_PER_BLOCK:
            yield f"{kernel} does not fit: {threads} threads of {registers} registers"
        if "bytes smem" in reports[kernel]:
            yield f"{kernel} has static shared memory, which the host does not allow for"


def check_architectures(ptx_path: Path) -> list[str]:
    """Assemble a PTX file for every architecture, print a line on each, and return the problems."""
    with ThreadPoolExecutor() as pool:
        reports = pool.map(assemble, [ptx_path] * len(ARCHITECTURES), ARCHITECTURES)

    problems = []
    for architecture, report in zip(ARCHITECTURES, reports, strict=True):
        registers = [int(count) for count in re.findall(r"Used (\d+) registers", report)]
        print(
            f"{ptx_path.name} {architecture}: {len(registers)} kernels, "
            f"{min(registers)} to {max(registers)} registers"
        )
        for problem in resource_problems(ptx_path.read_text(), report):
            problems.append(f"{architecture}: {problem}")
    return problems


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--check", action="store_true")
    arguments = parser.parse_args()

    problems = []
    for source in sorted(KERNELS.glob("*.cu")):
        ptx = compile_ptx(source)
        ptx_path = KERNELS / "ptx" / f"{source.stem}.ptx"
        if not arguments.check:
            ptx_path.write_text(ptx)
        elif not ptx_path.exists() or ptx_path.read_text() != ptx:
            problems.append(f"{ptx_path.name} is stale; run scripts/build_ptx.py")
            continue
        problems += check_architectures(ptx_path)

    for problem in problems:
        print(problem, file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
