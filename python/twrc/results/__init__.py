"""The one roll-up, from frames and meters to a report's values.

`theory` and `measured` each give a setup's `Outcome`, and `totals` makes the report's of those.
"""
