"""``python -m cachemip`` is the ``cachemip`` command."""

from ._command import main

if __name__ == "__main__":
    main()
