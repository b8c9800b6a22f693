"""Starts, watches and ends the processes that run students' code."""

import json
import os
import queue
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import IO, Any

import psutil
from tqdm import tqdm

from labkit.course.grading.sandbox import Sandbox, environment

MAX_PROCESSES = 64
START_SECONDS = 120
_REPLY = ("error", "message", "value", "verdict", "id", "missing", "guessed", "borrowed")
_WORKER = ["-P", "-m", "labkit.course.worker"]
# Keeps a sandbox open for a forked worker to enter.
_HOLDER = ["-I", "-S", "-c", "print('{}', flush=True); input()"]


class Cancelled(Exception):
    """The instructor stopped the batch."""


class Stopped(Exception):
    """The process broke a limit or died. The argument is the submission's status."""


@dataclass(frozen=True)
class Limits:
    """In bytes. With no sandbox to end it, a worker ends itself when the ``grader`` is gone."""

    memory: int
    file_size: int
    grader: int


class Worker:
    """A process in its own sandbox, in ``job``/files: a new Python, or one that ``forks`` made."""

    def __init__(
        self, sandbox: Sandbox, job: Path, limits: Limits, cancel: threading.Event, hold: bool
    ) -> None:
        folder, home = job / "files", job / "home"
        arguments = _HOLDER if hold else [*_WORKER, json.dumps(asdict(limits))]
        # Not the instructor's terminal, which the sandbox could then reach.
        self.log = job / "log"
        with self.log.open("wb") as log:
            self._process = subprocess.Popen(
                sandbox.wrap([sys.executable, *arguments], folder, home),
                cwd=folder,
                env=environment(home if sandbox.missing else Path("/tmp")),
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                # Ctrl+C must reach the grader alone, or it would be taken for a student's crash.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        assert self._process.stdin and self._process.stdout
        self._requests: IO[bytes] = self._process.stdin
        self._replies: IO[bytes] = self._process.stdout
        self._family = {psutil.Process(self._process.pid)}
        self._limits, self._cancel = limits, cancel

    def fill(self, forks: "Forks") -> None:
        """Put a forked worker in the sandbox that this holds open, and talk to that from now on."""
        holder = psutil.Process(self._process.pid).children(recursive=True)[-1].pid
        (source, requests), (replies, sink) = os.pipe(), os.pipe()
        self._requests, self._replies = os.fdopen(requests, "wb", 0), os.fdopen(replies, "rb")
        try:
            forks.fork(holder, self._limits, [source, sink])
        finally:
            os.close(source)
            os.close(sink)

    def ask(self, request: dict[str, Any] | None, seconds: float) -> dict[str, str]:
        """The reply to a request, or with no request the sign that the process has started."""
        lines: queue.Queue[bytes] = queue.Queue()
        threading.Thread(target=self._exchange, args=(request, lines), daemon=True).start()
        deadline = time.monotonic() + seconds
        while not self._cancel.is_set():
            try:
                reply = json.loads(lines.get(timeout=0.2))
                return {key: str(reply.get(key, "")) for key in _REPLY}
            except (ValueError, AttributeError):
                raise Stopped("crashed") from None
            except queue.Empty:
                if self._memory() > self._limits.memory or len(self._family) > MAX_PROCESSES:
                    raise Stopped("memory") from None
                if time.monotonic() > deadline:
                    raise Stopped("timeout") from None
        raise Cancelled

    def _exchange(self, request: dict[str, Any] | None, lines: queue.Queue[bytes]) -> None:
        try:
            if request:
                self._requests.write(json.dumps(request).encode() + b"\n")
            lines.put(self._replies.readline(500_000))
        except (OSError, ValueError):
            lines.put(b"")

    def _memory(self) -> int:
        with suppress(psutil.Error):
            self._family.update(psutil.Process(self._process.pid).children(recursive=True))
        self._family = {process for process in self._family if process.is_running()}
        total = 0
        for process in self._family:
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def end(self) -> None:
        self._memory()
        if sys.platform != "win32":
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        for process in self._family:
            with suppress(psutil.Error):
                process.kill()
        with self._process, self._requests, self._replies:  # Closes the pipes, and waits.
            pass


class Forks:
    """The grader's end of worker/forking.py. It is ``usable`` in a sandbox, until it fails."""

    def __init__(self, sandbox: Sandbox, home: Path) -> None:
        self.usable = not sandbox.missing
        self._home, self._lock = home, threading.Lock()
        self._server: subprocess.Popen[bytes] | None = None
        self._socket: socket.socket
        self._wanted: set[str] = set()

    def want(self, libraries: set[str]) -> None:
        """Have these imported before the next fork."""
        with self._lock:
            self._wanted |= libraries

    def fork(self, holder: int, limits: Limits, pipes: list[int]) -> None:
        if sys.platform != "linux":
            raise OSError("it needs Linux")
        with self._lock:
            if self._server is None:
                self._socket, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
                self._socket.settimeout(START_SECONDS)
                with theirs:
                    self._start(holder, theirs.fileno())
                self._socket.recv(100)
            if self._wanted:
                self._socket.send(json.dumps({"libraries": sorted(self._wanted)}).encode())
                self._socket.recv(100)
                self._wanted.clear()
            request = {"environment": environment(Path("/tmp")), "limits": asdict(limits)}
            socket.send_fds(
                self._socket, [json.dumps(request | {"holder": holder}).encode()], pipes
            )
            self._socket.recv(100)

    def _start(self, holder: int, descriptor: int) -> None:
        self._home.mkdir(exist_ok=True)
        self._server = subprocess.Popen(
            [sys.executable, *_WORKER, "--fork", str(descriptor)],
            # A sandbox's read-only view of Python, which is all that /proc/self/exe then leads to.
            executable=f"/proc/{holder}/root{Path(sys.executable).resolve()}",
            cwd=self._home,
            env=environment(self._home),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[descriptor],
            start_new_session=True,
        )

    def give_up(self) -> None:
        with self._lock:
            if self.usable:
                tqdm.write("Each sandbox will start its own Python here, which is slower.")
            self.usable = False

    def close(self) -> None:
        if self._server:
            self._socket.close()
            self._server.kill()
            self._server.wait()
