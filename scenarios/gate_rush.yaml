# The ticket gates with twice the demand, so that queues form, under clean conditions.
extends: gate
conditions: clean
crowd:
  demand: 2
