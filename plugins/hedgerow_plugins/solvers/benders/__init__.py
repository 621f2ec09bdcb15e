"""The `cuts` solver: Benders decomposition in a branch-and-cut tree.

| part | job |
|---|---|
| `solver`, `session` | the plugin; what it keeps between the requests of a run |
| `search` | the course of one request: a first point, the root, the tree |
| `decomposition` | the master and the scenarios of one request, with the incumbent |
| `scenarios` | bundles of scenarios, their LPs with strengthened rows, and which to solve when |
| `master` | the master LP, its cuts, its root by in-out or level steps, and one that another solver solves |
| `cuts` | rows, the run's pool of them, and the families that are separated from the master's point |
| `tree` | solving a node, and branching |
| `heuristics` | dives, large neighbourhoods and local search |
| `parallel` | scenario LPs and subtrees on several workers |
"""
