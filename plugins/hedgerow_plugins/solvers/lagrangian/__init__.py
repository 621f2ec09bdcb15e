"""The `lagrangian` solver: branch and cut for networks, on bounds from multipliers rather than from LPs.

| module | job |
|---|---|
| `solver`, `session` | the plugin; which requests it takes, and which it hands over |
| `search` | the leader: it keeps the open nodes and the levels |
| `part` | what one worker does in a turn |
| `aggregation`, `sums` | the mean and critical scenarios that replace all; the commodities that share flows |
| `relaxation` | the network without its constraints, and the bound that multipliers give |
| `ascent`, `steps`, `compiled_steps` | finding good multipliers: the step sizes; the steps in numpy, and compiled |
| `nodes`, `branching` | bounding one box of designs, with cuts; branching |
| `diving`, `neighbourhoods` | designs from the relaxation; better ones near the best |
| `rerouting`, `annealing` | better designs by moving the commodities' paths; those moves, compiled |
| `designs`, `penalties` | the true cost of a design; rows for demand that is all but required |
"""
