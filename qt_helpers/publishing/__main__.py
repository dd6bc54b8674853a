import sys

from qt_helpers.publishing.cli import main

sys.exit(main())
