"""The route timer at work on many routes at once, for Python to call.

legs           the km and seconds of each call, and where somebody can turn
plans          a plan as calls
quick_checks   whether a problem is valid, and a plan feasible
single_parcel  what carrying one parcel comes to, for many pairs of request and crowdshipper
"""
