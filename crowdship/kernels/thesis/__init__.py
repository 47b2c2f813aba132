"""The operators of section 4.1 of the thesis (Cankuş 2022), compiled.

Each lists its possible moves, best first, and takes the one at index floor(y**p * length) for a uniform y.
A "random" operator is its greedy twin with p = 1.

    choice     the y**p rule, and the lists that it picks from
    removal    Shaw, worst and random removal
    insertion  greedy and regret insertion
    moves      swapping two requests or moving one, within a route or between two
    plans      judging and copying whole plans
"""
