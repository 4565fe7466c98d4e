name: stereo_motorcycle
size: null
crop: null
colour: false
