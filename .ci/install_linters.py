"""Install conda-forge's builds of actionlint and ShellCheck into the given folder. No conda is needed for it."""

import asyncio
import os
import sys

import rattler

# actionlint has ShellCheck check each step's script.
PROGRAMS = ["actionlint >=1.7.12,<2", "shellcheck"]


async def install(folder):
    packages = await rattler.solve(["conda-forge"], PROGRAMS, virtual_packages=rattler.VirtualPackage.detect())
    await rattler.install(packages, folder, show_progress=False)


if __name__ == "__main__":
    asyncio.run(install(sys.argv[1]))
    os._exit(0)  # rattler's threads can crash the interpreter while it shuts down
