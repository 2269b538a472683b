"""twrc testbed"""
