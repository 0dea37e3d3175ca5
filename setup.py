"""Only here to tell a machine that cannot run Hertzfall so, before pip sets about compiling LLVM and FFmpeg."""

import importlib.util
import platform
import struct
import sys
import sysconfig


def obstacle(system: str, machine: str, bits: int, python: tuple, is_musl: bool) -> str:
    """Return why numba or av has no build for such a machine, and what to do, or nothing."""
    is_intel = machine.lower() in ("x86_64", "amd64")
    if python < (3, 11):
        return "it needs Python 3.11 or newer"
    if bits < 64:
        return (
            "it needs a 64-bit system and a 64-bit Python. A Raspberry Pi 3, 4, 5 or Zero 2 can run the 64-bit "
            "Raspberry Pi OS. Any other can send its audio to another machine: see Pipes in docs/sources.md"
        )
    if system not in ("Linux", "Darwin", "Windows") or not (is_intel or machine.lower() in ("aarch64", "arm64")):
        return "it needs Linux, macOS or Windows, on x86-64 or ARM"
    if is_musl:
        return "it needs a Linux with glibc, such as Debian, and this one has musl"
    if system == "Darwin" and is_intel and python >= (3, 14):
        return "on an Intel Mac it needs Python 3.11, 3.12 or 3.13"
    return ""


def check_machine() -> None:
    is_musl = "musl" in (sysconfig.get_config_var("HOST_GNU_TYPE") or "") and platform.libc_ver()[0] != "glibc"
    found = obstacle(platform.system(), platform.machine(), 8 * struct.calcsize("P"), sys.version_info[:2], is_musl)
    if found and importlib.util.find_spec("numba") is None:  # someone may have built it
        sys.exit(f"Hertzfall cannot be installed here: {found}.")


if __name__ == "__main__":
    check_machine()

    from setuptools import setup

    setup()
