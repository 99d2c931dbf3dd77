"""`python -m subecho` is the same program as `subecho`."""

from .cli import main

if __name__ == "__main__":
    main()
