"""Run the command line from a checkout: ``python run_backtest.py --help``."""

from gc_backtrader.cli.main import main

if __name__ == "__main__":
    main()
