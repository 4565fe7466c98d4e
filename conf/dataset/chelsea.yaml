name: chelsea
size: null
crop: null
colour: false
