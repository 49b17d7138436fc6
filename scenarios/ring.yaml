# The experiment of Otsuka and Mukawa (2003): 100 steps of 8 ellipses, seen as visual angles from 6 views.
# The paper gives no arena. This one's size makes an interval hold as many objects as there.
duration: 2
frame_rate: 50

site:
  walkable: [[-2.55, -2.55], [2.55, 2.55]]

crowd:
  drifters: {count: 8, width: 1}

sensors:
  views:
    type: angles
    circle: {count: 6, radius: 7}
