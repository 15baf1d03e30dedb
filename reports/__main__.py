import sys
from pathlib import Path

# `python -m` searches the working folder first, where a user's problems.py would hide ours.
if Path(sys.path[0]).resolve() == Path.cwd() != Path(__file__).resolve().parent.parent:
    del sys.path[0]

from reports.cli import main

sys.exit(main())
