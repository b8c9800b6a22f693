"""The versions that run.py installs, chosen so that every supported computer has their wheels.

python tools/lock.py           choose the newest, and rewrite requirements.lock
python tools/lock.py --check   see that the locked versions still resolve, from wheels alone
"""

import os
import re
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).resolve().parents[1]
LOCK = ROOT / "requirements.lock"
UV = find_uv_bin()  # Before any thread starts: on Python 3.11, the first lookup is not thread-safe.
PYTHONS = ["3.11", "3.12", "3.13", "3.14", "3.15"]
PLATFORMS = {
    "x86_64-pc-windows-msvc": "sys_platform == 'win32'",
    "x86_64-apple-darwin": "sys_platform == 'darwin' and platform_machine == 'x86_64'",
    "aarch64-apple-darwin": "sys_platform == 'darwin' and platform_machine == 'arm64'",
    "x86_64-manylinux_2_28": "sys_platform == 'linux'",
}
OLDEST_MACOS = "13.0"
Target = tuple[str, str]
TARGETS = list(product(PLATFORMS, PYTHONS))


def resolve(target: Target, *options: str) -> dict[str, str]:
    """Each package's version. Raises LookupError, in uv's words, if wheels are lacking."""
    command = [UV, "pip", "compile", "pyproject.toml", "-", "--only-binary", ":all:"]
    command += ["--python-platform", target[0], "--python-version", target[1], *options]
    done = subprocess.run(
        command,
        input="pip\nuv",
        cwd=ROOT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS},
        capture_output=True,
        encoding="utf-8",
    )
    if done.returncode:
        raise LookupError(f"Python {target[1]} on {target[0]}: {done.stderr}")
    return dict(re.findall(r"(?m)^([\w.-]+)==(\S+)", done.stdout))


def newest(target: Target) -> dict[str, str]:
    course = resolve(target, "--extra", "instructor")
    try:
        return resolve(target, "--all-extras") | course
    except LookupError:
        print(f"The tests' own packages are not locked for Python {target[1]} on {target[0]}.")
        return course


def marker(targets: list[Target]) -> str:
    pythons = {name: [python for system, python in targets if system == name] for name in PLATFORMS}
    pythons = {name: versions for name, versions in pythons.items() if versions}
    conditions = {
        name: [f"python_version in '{' '.join(versions)}'"] * (versions != PYTHONS)
        for name, versions in pythons.items()
    }
    first, *rest = conditions.values()
    if len(conditions) == len(PLATFORMS) and all(each == first for each in rest):
        return first[0]
    return " or ".join(" and ".join([PLATFORMS[name], *each]) for name, each in conditions.items())


def write() -> None:
    users: dict[str, dict[str, list[Target]]] = defaultdict(lambda: defaultdict(list))
    with ThreadPoolExecutor(4) as pool:
        for target, versions in zip(TARGETS, pool.map(newest, TARGETS), strict=True):
            for name, version in versions.items():
                users[name][version].append(target)
    lines = ["# Format 1: pip constraints, written by tools/lock.py."]
    for name, choices in sorted(users.items()):
        for version, targets in sorted(choices.items()):
            where = f" ; {marker(targets)}" if len(choices) > 1 else ""
            lines.append(f"{name}=={version}{where}")
    LOCK.write_text("\n".join([*lines, ""]), encoding="utf-8", newline="\n")


def check(target: Target) -> str:
    locked = re.findall(r"(?m)^([\w.-]+)==(\S+)", LOCK.read_text(encoding="utf-8"))
    versions = resolve(target, "--extra", "instructor", "--constraint", LOCK.name)
    if loose := versions.items() - set(locked):
        raise LookupError(f"{sorted(loose)} are not in the lock. Run tools/lock.py.")
    return f"{len(versions)} wheels resolve for Python {target[1]} on {target[0]}."


if __name__ == "__main__":
    if "--check" not in sys.argv:
        write()
    with ThreadPoolExecutor(4) as checkers:
        print(*checkers.map(check, TARGETS), sep="\n")
