"""Record an edition of the stock labs, so that its student copies are known after they change.

python tools/record_edition.py FOLDER      a work folder that `labkit start` has just filled
"""

import json
import sys
from dataclasses import asdict
from pathlib import Path

from labkit.course.grading.editions import EARLIER, digests
from labkit.course.student_copy import read_notebook, untouched

stored = json.loads(EARLIER.read_bytes())
for path in sorted(Path(sys.argv[1]).glob("*.ipynb")):
    if not untouched(copy := read_notebook(path)):
        sys.exit(f"{path} is not an untouched student copy. Fill a new folder with labkit start.")
    found = digests([copy], stored["labs"].get(path.stem, {}))
    stored["labs"][path.stem] = {part: " ".join(sorted(own)) for part, own in asdict(found).items()}
EARLIER.write_text(json.dumps(stored, indent=1, sort_keys=True) + "\n", encoding="utf-8")
