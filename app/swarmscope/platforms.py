"""What a computer lacks for the packages that Swarmscope needs. Standard library only: set-up uses this."""

import platform
import shutil
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple

OLDEST_GLIBC = (2, 34)  # PySide6
NEWEST_PYTHON = (3, 13)  # for which PyMaxflow has a wheel
_ARM = ("aarch64", "arm64")
_INTEL = ("x86_64", "amd64")


class Computer(NamedTuple):
    system: str  # as sys.platform
    machine: str
    python: tuple[int, int]
    glibc: tuple[int, ...]  # empty with any other C library
    can_compile: bool  # it has a C++ compiler and Python's headers

    @classmethod
    def this(cls) -> "Computer":
        library, version = platform.libc_ver()
        headers = Path(sysconfig.get_path("include"), "Python.h").is_file()
        return cls(
            sys.platform,
            platform.machine().lower() if sys.maxsize > 2**32 else "32-bit",
            sys.version_info[:2],
            tuple(map(int, version.split(".")[:2])) if library == "glibc" else (),
            headers and any(map(shutil.which, ("c++", "g++", "clang++", "cl"))),
        )


def obstacles(computer: Computer) -> list[str]:
    """Why pip would fail here, each with what to do about it."""
    found = []
    linux = computer.system.startswith("linux")
    if computer.machine not in _ARM + _INTEL:
        found.append(
            f"Swarmscope needs a 64-bit Python on an x86 or Arm processor; this is {computer.machine}."
        )
    if linux and computer.glibc < OLDEST_GLIBC:
        here = ".".join(map(str, computer.glibc)) or "another C library"
        found.append(
            f"PySide6 needs glibc 2.34 or later, and this system has {here}. Use Debian 12, Ubuntu 22.04, "
            "RHEL 9 or later, or a container of one."
        )
    if not computer.can_compile:
        if linux and computer.machine in _ARM:
            found.append(
                "PyMaxflow has no wheel for Linux on Arm, so it must be compiled. Install a C++ compiler and "
                "Python's headers; on Debian or Ubuntu: sudo apt-get install -y g++ python3-dev"
            )
        elif computer.python > NEWEST_PYTHON:
            found.append(
                f"PyMaxflow has no wheel for Python {computer.python[0]}.{computer.python[1]}. Run this with "
                "Python 3.11, 3.12 or 3.13, or install a C++ compiler and Python's headers."
            )
    return found


def has_tested_versions(computer: Computer) -> bool:
    """The pinned numba has no wheel for Intel Macs, where pip has to choose older versions."""
    return not (computer.system == "darwin" and computer.machine in _INTEL)
