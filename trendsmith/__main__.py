"""`python -m trendsmith`"""

from trendsmith.cli import main

if __name__ == "__main__":
    main()
