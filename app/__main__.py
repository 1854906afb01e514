"""`python -m isofield.app` is the same as `isofield`."""

import sys

from .cli import main

sys.exit(main())
