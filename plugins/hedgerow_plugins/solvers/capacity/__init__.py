"""The `capacity` solver: network design with the flows projected out, so that the master has only modules.

| module | job |
|---|---|
| `solver`, `session` | the plugin; the course of a request: rounds of MIPs, and for a hard one then a tree |
| `mip_rounds` | those rounds, also for a request that has only one worker |
| `search` | what one worker can do: the relaxation, a dive, MIPs, nodes and neighbourhoods |
| `master` | what is known of the design's space |
| `relaxation`, `neighbourhoods`, `mip` | in HiGHS: the master as an LP; parts of it to search; the master as a MIP |
| `survey` | whether a long search needs more groups, or the bounds of `lagrangian` |
| `leader`, `part` | sharing the tree among the workers; one worker's turn |
| `branching`, `exploring` | branch and cut on the master; neighbourhoods by that |
| `node_lp`, `pivots` | the LP of a node; its simplex method, compiled |

Its rows and its routing are the network's own: `network.routing.rows` and `network.routing.oracle`.
"""
