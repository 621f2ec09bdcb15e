"""The `aggregate` solver: a master that holds the groups' mean scenarios and the critical ones, besides cuts.

| module | job |
|---|---|
| `solver`, `session` | the plugin, and which requests it leads itself |
| `search` | the course of a search: the relaxation, then rounds of MIPs on ever finer partitions |
| `partition` | the scenarios in groups, and how the groups are split |
| `master` | the program of a partition and its cuts |
| `relaxation` | that program as an LP, which a worker keeps between the rounds of cuts |
| `mips` | that program as a MIP, in a neighbourhood or whole, with its finds costed on all scenarios |
| `neighbourhoods` | the boxes in which to look for designs |

The scenarios' LPs, the cuts and their pool are those of `benders`.
"""
