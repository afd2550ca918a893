"""`python -m quakescore` is the command line."""

from quakescore.cli import main

if __name__ == "__main__":
    main()
