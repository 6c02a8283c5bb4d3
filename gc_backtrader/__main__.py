"""``python -m gc_backtrader``."""

from gc_backtrader.cli.main import main

if __name__ == "__main__":
    main()
