"""Start the command line: `python cli.py fit station_data.csv`. Installed, the same program is `riverfit`."""

from riverfit.cli.commands import main

if __name__ == "__main__":
    main()
