"""Runs one student's cells; or, given ``--fork``, forks a process for each student that does."""

import json
import sys

from labkit.course.worker.shell import serve

if sys.platform == "linux" and sys.argv[1] == "--fork":
    from labkit.course.worker.forking import fork_workers

    fork_workers(int(sys.argv[2]))
else:
    serve(0, 1, **json.loads(sys.argv[1]))
