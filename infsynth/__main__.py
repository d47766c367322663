"""`python -m infsynth`."""

from infsynth.cli import main

main()
