"""`python -m vaxfield` is the command line."""

from vaxfield.cli.app import main

if __name__ == "__main__":
    main()
