"""What a network is: its arcs, nodes, commodities and demand, as the user states them."""
