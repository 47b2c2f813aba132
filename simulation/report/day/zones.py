"""The service rate by zone, as a table."""

from simulation.report.day.metrics import count, percent
from simulation.report.tables import NOTHING, TitledTable, rows_of
from simulation.results import Results

_WAYS = ("from", "to")


def least_served_zones(results: Results) -> TitledTable | None:
    """The zones that have requests, with the most that were not delivered first."""
    zones = [zone for zone in rows_of(results, "zones") if zone["requests_from"] or zone["requests_to"]]
    zones.sort(key=lambda zone: sum(zone[f"served_{way}"] - zone[f"requests_{way}"] for way in _WAYS))
    rows = [
        [
            " ".join(dict.fromkeys(filter(None, (zone["zone"], zone["name"])))),
            *(
                cell
                for way in _WAYS
                for cell in (
                    count(zone[f"requests_{way}"]),
                    percent(zone[f"service_rate_{way}"]) if zone[f"requests_{way}"] else NOTHING,
                )
            ),
            count(zone["crowdshippers_from"]),
        ]
        for zone in zones
    ]
    header = [
        "Zone",
        "Parcels from it",
        "Delivered from it",
        "Parcels to it",
        "Delivered to it",
        "Trips from it",
    ]
    title = "Zones, by the parcels that were not delivered"
    return TitledTable(title, header, rows, range(1, len(header)), name="zones") if rows else None
