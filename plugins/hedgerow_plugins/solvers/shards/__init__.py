"""Benders cuts from scenarios that are spread over the workers, so that none holds more than its own.

solver.py    the plugin
session.py   the leader, which runs the search of `benders` on an outline of the problem
holders.py   which worker holds which shard, and the rounds over them
held.py      one shard in its worker
"""
