import sys

from streamdas_services.cli import main

sys.exit(main())
