"""`python -m capital_engine` is the same as the `capital-engine` command."""

from capital_engine.cli.main import main

if __name__ == "__main__":
    main()
