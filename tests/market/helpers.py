"""Markets from a few settings and tables written in place."""

from simulation.market import build_market
from simulation.scenario import load_scenario

ENDS = "from_lat,from_lon,to_lat,to_lon"
HERE = "59.91,10.75,59.93,10.77"


def scenario(folder=None, **keys):
    """Keys are under `market`, unless written as `travel__roads`. Text with rows becomes a file."""
    settings = {}
    for key, value in keys.items():
        if isinstance(value, str) and "\n" in value:
            (folder / f"{key}.csv").write_text(value, encoding="utf-8")
            value = str(folder / f"{key}.csv")
        top = "__" in key or key in ("seed", "replications")
        settings[key.replace("__", ".") if top else f"market.{key}"] = value
    return load_scenario(None, settings)


def market(folder=None, replication=1, **keys):
    return build_market(scenario(folder, **keys), replication)


def table(header, *rows):
    """A table whose rows all make the same trip."""
    return f"{ENDS},{header}\n" + "".join(f"{HERE},{row}\n" for row in rows)


def windows(member):
    """The four times, in hours."""
    ends = (
        (member.pickup, member.delivery) if hasattr(member, "pickup") else (member.origin, member.destination)
    )
    return tuple(round(seconds / 3600, 6) for visit in ends for seconds in (visit.opens, visit.closes))
