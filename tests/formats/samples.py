"""A tiny file of each published format."""

LI_LIM = """\
5 20 0
0 0 0 0 0 100 0 0 0
1 3 4 -10 0 80 2 2 0
2 3 0 10 5 50 2 0 1
"""
SARTORI = """\
NAME: tiny
TYPE: PDPTW
CAPACITY: 20
NODES
0 41.39 2.12 0 0 100 0 0 0
1 41.40 2.11 -10 0 80 2 2 0
2 41.38 2.19 10 5 50 2 0 1
EDGES
0 1 4
3 0 2
5 6 0
EOF
"""
GRUBHUB = {
    "instance_parameters.txt": "meters_per_minute\tpickup service minutes\tdropoff service minutes\t"
    "maximum click-to-door\tpay per order\n320\t4\t6\t90\t10\n",
    "restaurants.txt": "restaurant\tx\ty\nr1\t1000\t1000\n",
    "orders.txt": "order\tx\ty\tplacement_time\trestaurant\tready_time\no1\t1300\t1400\t20\tr1\t30\n",
    "couriers.txt": "courier\tx\ty\ton_time\toff_time\nc1\t0\t0\t10\t120\n",
}


def grubhub(folder):
    for name, text in GRUBHUB.items():
        (folder / name).write_text(text)
    return folder
