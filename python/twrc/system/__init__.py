"""A run as data: nodes, links, flows and slots. And the one signal model, which walks them.

Nothing here knows a topology. `description` and `actions` are what users write, `routes` works out
who receives what, and `evaluation` is the signal model.
"""
