import sys

from tests.day.golden import FOLDER, NAMES, event_log

for name in sys.argv[1:] or NAMES:
    event_log(name).round(6).to_csv(FOLDER / f"{name}.csv", index=False)
