# The hardest setting of Otsuka and Mukawa (2003): 8 objects and only 4 views.
extends: ring
sensors:
  views: {circle: {count: 4}}
