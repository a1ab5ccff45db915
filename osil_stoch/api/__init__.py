"""The public functions.

Each turns its keywords into the option values of the layers below, unwraps the public classes that it is given, and
calls one of those layers. None has an algorithm of its own.
"""
