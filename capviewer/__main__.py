"""``python -m capviewer``."""

import sys

from capviewer.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
