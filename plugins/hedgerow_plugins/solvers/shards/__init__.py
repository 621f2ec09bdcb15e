"""The `shards` solver: Benders cuts from scenarios that are spread over the workers, so that none holds all.

| module | job |
|---|---|
| `solver` | the plugin |
| `session` | the leader, which runs the search of `benders` on an outline of the problem |
| `holders` | which worker holds which shard, and the rounds over them |
| `held` | one shard in its worker |
"""
