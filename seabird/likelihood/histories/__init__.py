"""Capture histories, as a hidden Markov model.

`capture_model` states the model in tables of nodes. `likelihood` writes its probability into the
graph, by the kernel's shared paths or else by `cohorts`. `tables` turns the model into numbers, on
which `passes` filters, smooths and samples real birds, and `simulation` draws new ones.
`first_capture` and `unmarked` say how a history starts, with `visits` and with `marking`.
"""
