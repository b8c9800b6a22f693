"""Work that is done in another process, so that it never holds up the next answer."""

import multiprocessing
import signal
import threading
from multiprocessing.pool import Pool
from pathlib import Path

import psutil

from labkit.errors import DataError

_IDLE_SECONDS = 5


def new_process() -> Pool:
    """It leaves Ctrl+C to the server, and ends by itself if the server is killed."""
    spawn = multiprocessing.get_context("spawn")
    return spawn.Pool(1, signal.signal, (signal.SIGINT, signal.SIG_IGN))


def _give_way() -> None:
    psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 15))


def _publish(out: Path) -> str:
    # Imported here, or the process that reads PDFs would load the whole grader before it starts.
    from labkit.course.grading.publish import publish

    try:
        publish(out)
    except (DataError, OSError) as error:
        return f"Your marks are saved, but grades.csv is not up to date. {error}"
    return ""


class Publisher:
    """Keeps grades.csv and the pages up to date. ``trouble`` says why they are not."""

    def __init__(self, out: Path) -> None:
        self._out, self.trouble = out, _publish(out)
        self._process = new_process()
        self._process.apply_async(_give_way)
        self._timer = threading.Timer(0, self._start)

    def when_idle(self) -> None:
        self._timer.cancel()
        self._timer = threading.Timer(_IDLE_SECONDS, self._start)
        self._timer.start()

    def _start(self) -> None:
        self._process.apply_async(_publish, [self._out], callback=self._finish)

    def _finish(self, trouble: str) -> None:
        self.trouble = trouble

    def close(self) -> None:
        self._timer.cancel()
        self._finish(_publish(self._out))
        self._process.terminate()
