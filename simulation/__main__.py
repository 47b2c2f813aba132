"""`python -m simulation` is `crowdship-sim`."""

from simulation.cli import main

if __name__ == "__main__":
    main()
