"""A solve as the user asks for it: the transforms around the engine's runs, the checkpoint, and the result.

It may import `engine` and the layers below. It names no transform.
"""
