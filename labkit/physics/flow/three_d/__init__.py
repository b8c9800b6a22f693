"""A solver for steady, laminar, buoyant flow round conducting metal, in three dimensions.

``box`` describes a problem and its answer. ``transport``, ``pressure`` and ``metal`` each fix one
kind of balance, ``marching`` repeats them until all hold, and ``setups`` has the cube and the sink.
"""
