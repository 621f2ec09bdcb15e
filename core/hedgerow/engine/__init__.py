"""One run: its phases, what they prove, the best so far, and the hedging loop.

It may import `registry` and the layers below. It names no strategy.
"""
