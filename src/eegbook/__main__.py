import sys

from eegbook.cli import main

sys.exit(main())
