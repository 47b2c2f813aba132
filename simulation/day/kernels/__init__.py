"""The compiled parts of a day, all of which time routes with `crowdship.kernels.timer`.

records    what the kernels and the day's processes share
trips      where a crowdshipper is, how long they wait, and what their orders come to
snapshot   what remains of each trip and request once a decision is in force
set_off    when a crowdshipper sets off on each leg of a new route
rivals     what a job would cost with each other crowdshipper
"""
