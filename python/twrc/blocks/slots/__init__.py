"""The blocks of a `System`: one for each action, the medium, and the receiver.

With perfect CSI their weights come from the run's `Timeline`, by the frame's number. With pilots
they come from the samples, and a design reaches those who share it in tags.
"""
