"""`python -m twolane`, for where the `twolane` command is not on the path."""

from twolane.cli import main

raise SystemExit(main())
