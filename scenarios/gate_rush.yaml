# The ticket gates with twice the demand, so that queues form.
extends: gate
crowd:
  demand: 2
