"""Compiled code. The modules here are the base, on which the sub-packages and a day's kernels build.

    jit        the decorators `kernel`, `helper`, `inlined` and `by_reference`, which `compiler` serves
    model      a problem as arrays (`pack`), with `leg`, `cost`, `reward` and `allows`
    traffic    `drive`, for a leg in traffic
    timer      the times, the best departure and the pay of a route
    routes     a plan as arrays (`routes_of`, `plan_of`), with `insert`, `remove`, `walk` and `copy_routes`
    insertion  `best_insertion`, the scan of one route for one request, and `try_insertion`

Requests and crowdshippers are numbered in the problem's order. Each has two *nodes*: `pickup_of(r)` and
`delivery_of(r)`, or `origin_of(model, k)` and the node after it, the destination. A route is a linked list:

    node = routes.stops[origin_of(model, k)].next
    while is_stop(model, node):
        request = node >> 1
        node = routes.stops[node].next

The arrays hold records, and a record taken from one is a reference, so `stop = routes.stops[node]` costs
nothing. `NUMBA_DISABLE_JIT=1` runs everything as plain Python, and `NUMBA_BOUNDSCHECK=1` checks every index.
"""
