"""The algorithms of Y. M. Cankuş, "Comparing Metaheuristic Algorithms for Solving Crowdshipping Problems".

MSc thesis, Izmir University of Economics, 2022. Section and algorithm numbers here are the thesis's, and
docs/thesis-algorithms.md says how each point that it leaves open is read.
"""
