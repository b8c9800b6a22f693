"""A process that imports the libraries once, and forks a copy of itself into each new sandbox.

It is told only the names of libraries and the number of a process in the sandbox. No student's
code or file ever passes through it, so each copy starts as clean as a new Python does.
"""

import ctypes
import gc
import json
import os
import pkgutil
import socket
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from labkit.course.worker.shell import Shell, serve

assert sys.platform == "linux"

_NAMESPACES = ("cgroup", "ipc", "uts", "net", "pid", "mnt", "user")
_NS_GET_USERNS, _PR_CAPBSET_DROP, _PR_SET_NO_NEW_PRIVS = 0xB701, 24, 38
_CAPABILITY_VERSION = 0x20080522


def fork_workers(descriptor: int) -> None:
    """Serve the grader's socket until it closes."""
    grader = socket.socket(fileno=descriptor)
    Shell.shared()
    while True:
        grader.send(b"ready")
        message, pipes, _, _ = socket.recv_fds(grader, 100_000, 2)
        if not message:
            os._exit(0)
        request = json.loads(message)
        for name in request.get("libraries", []):
            with suppress(Exception):  # The student's own import will then say why.
                pkgutil.resolve_name(name)
        gc.freeze()  # Or each copy would duplicate the memory by walking through it.
        if pipes:
            if not (child := os.fork()):
                try:
                    grader.close()
                    _work(pipes, **request)
                finally:  # A failure closes the pipes, and the grader starts a new Python instead.
                    os._exit(0)
            os.waitpid(child, 0)
        for pipe in pipes:
            os.close(pipe)


def _work(
    pipes: list[int], holder: int, environment: dict[str, str], limits: dict[str, int]
) -> None:
    expected = _confinement(Path(f"/proc/{holder}"))
    _enter(holder)
    # The first fork lands among the sandbox's processes. The second leaves an orphan, which the
    # sandbox adopts, and so measures and ends with its own.
    if child := os.fork():
        os.waitpid(child, 0)
        return
    if os.fork():
        return
    os.setsid()
    os.chdir("/submission")
    if _confinement(Path("/proc/self")) != expected:
        raise OSError("the copy is not confined as the sandbox's own process is")
    for descriptor in {*map(int, os.listdir("/proc/self/fd"))} - {0, 1, 2, *pipes}:  # noqa: PTH208
        with suppress(OSError):
            os.close(descriptor)
    os.environ.update(environment)
    tempfile.tempdir = None
    if random := sys.modules.get("numpy.random"):
        random.seed()
    serve(pipes[0], pipes[1], **limits)


def _confinement(process: Path) -> list[str]:
    status = (process / "status").read_text("utf-8").splitlines()
    rights = [line for line in status if line.startswith(("Cap", "NoNewPrivs"))]
    root = (process / "root").stat()
    spaces = [str((process / "ns" / kind).readlink()) for kind in _NAMESPACES]
    return [*rights, *spaces, f"{root.st_dev} {root.st_ino}"]


def _enter(holder: int) -> None:
    """Join the holder's namespaces, as nsenter does, and give up every privilege."""
    import fcntl

    libc = ctypes.CDLL(None, use_errno=True)

    def must(result: int) -> None:
        if result:
            raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))

    last_capability = int(Path("/proc/sys/kernel/cap_last_cap").read_bytes())
    now = {kind: Path("/proc/self/ns", kind).stat().st_ino for kind in _NAMESPACES}
    spaces = {kind: os.open(f"/proc/{holder}/ns/{kind}", os.O_RDONLY) for kind in _NAMESPACES}
    # For an ordinary user, bubblewrap nests two user namespaces, and the outer owns the others.
    owner = fcntl.ioctl(spaces["mnt"], _NS_GET_USERNS)
    for kind, space in [("user", owner), *spaces.items()]:
        if os.fstat(space).st_ino != now[kind]:
            must(libc.setns(space, 0))
            now[kind] = os.fstat(space).st_ino
    zeros = [ctypes.c_ulong(0)] * 3
    for capability in range(last_capability + 1):
        must(libc.prctl(_PR_CAPBSET_DROP, ctypes.c_ulong(capability), *zeros))
    must(libc.prctl(_PR_SET_NO_NEW_PRIVS, ctypes.c_ulong(1), *zeros))
    must(libc.capset((ctypes.c_uint32 * 2)(_CAPABILITY_VERSION, 0), (ctypes.c_uint32 * 6)()))
