"""``python -m pyddemsc``."""

import sys

from pyddemsc.cli import main

if __name__ == "__main__":
    sys.exit(main())
